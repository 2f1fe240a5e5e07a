//! Runs at the edge of a domain or of a constraint.
