//! Reads the files and the names that users supply, and defines the error type for bad input.

mod builtin;
mod error;
mod name_matching;
mod safe_file_names;
mod text_file;
mod toml_file;

pub use builtin::{Builtin, Kind};
pub use error::InputError;
pub use name_matching::{Named, did_you_mean, same_name, short_digest};
pub use safe_file_names::{WantedFile, avoiding_device_names, distinct_stems, file_name_part, ignoring_case};
pub use text_file::{TextFile, has_legacy_code_page};
pub use toml_file::OneOrMany;
