//! What a run claims when it ends.
