//! The local method, for functions that are not convex.
