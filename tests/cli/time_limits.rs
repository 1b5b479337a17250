//! The time limits of prove and run.
