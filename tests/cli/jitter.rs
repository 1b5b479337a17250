//! The jitter of the timed scheduler.
