//! The exact wording of notes, traces and errors.
