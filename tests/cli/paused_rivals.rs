//! The adversary against locks whose cost comes from rivals that were paused earlier.
