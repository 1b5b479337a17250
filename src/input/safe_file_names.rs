//! Turns names that users chose into file names that are valid and distinct on Linux, macOS and Windows.

use super::short_digest;
use rustc_hash::FxHashMap;

/// Makes `name` safe for use in a file name. Different names give different results, though the results may differ only
/// in letter case.
pub fn file_name_part(name: &str) -> String {
    const LONGEST: usize = 60;
    let is_plain = |c: &char| c.is_ascii_alphanumeric() || matches!(c, '-' | '_');
    let plain: String = name.chars().filter(is_plain).take(LONGEST).collect();
    if plain == name { plain } else { format!("{plain}~{}", short_digest(name)) }
}

/// Adds `_` to a name that Windows reserves for a device, such as `con` or `aux`, whatever its extension.
pub fn avoiding_device_names(name: &str) -> String {
    let (first, rest) = name.split_at(name.find('.').unwrap_or(name.len()));
    let lower = first.to_lowercase();
    let port = lower.strip_prefix("com").or(lower.strip_prefix("lpt"));
    let is_port = port.is_some_and(|digit| digit.chars().count() == 1 && "0123456789¹²³".contains(digit));
    if is_port || matches!(lower.as_str(), "con" | "prn" | "aux" | "nul") {
        format!("{first}_{rest}")
    } else {
        name.to_owned()
    }
}

/// Folds letter case, so that two names are equal if a case-insensitive file system would treat them as one.
pub fn ignoring_case(name: &str) -> String {
    name.to_uppercase().to_lowercase()
}

/// A file that is to be written into a folder.
pub struct WantedFile {
    /// The preferred name of the file, without its extension.
    pub stem: String,
    /// A string that differs between any two files that may want the same stem.
    pub identity: String,
}

impl WantedFile {
    pub fn named(stem: String) -> WantedFile {
        WantedFile { identity: stem.clone(), stem }
    }
}

/// Chooses a stem for each file. Stems that would collide on some system get a digest of their identity appended.
pub fn distinct_stems(files: &[WantedFile]) -> Vec<String> {
    let mut stems: Vec<_> = files.iter().map(|file| avoiding_device_names(&file.stem)).collect();
    let mut uses = FxHashMap::<String, usize>::default();
    for stem in &stems {
        *uses.entry(ignoring_case(stem)).or_default() += 1;
    }
    for (stem, file) in stems.iter_mut().zip(files) {
        if uses[&ignoring_case(stem)] > 1 {
            *stem = format!("{stem}~{}", short_digest(&file.identity));
        }
    }
    stems
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_names_of_devices_are_changed() {
        let names = ["con", "AUX.cc.n2", "com1", "lpt²", "com12", "com", "console", "my.con"];
        let safe = ["con_", "AUX_.cc.n2", "com1_", "lpt²_", "com12", "com", "console", "my.con"];
        assert_eq!(names.map(avoiding_device_names), safe);
    }

    #[test]
    fn stems_differ_in_more_than_case_and_keep_their_names_where_they_can() {
        let wanted = ["rmr", "É", "é", "con", "con_"].map(|name| WantedFile::named(name.to_owned()));
        let stems = distinct_stems(&wanted);
        assert_eq!(stems[0], "rmr");
        assert_eq!(crate::vocabulary::distinct(stems.iter().map(|stem| ignoring_case(stem))).len(), wanted.len());
    }
}
