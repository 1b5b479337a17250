//! Tests that no module imports from a module that is below it in the table of folders in
//! `docs/internals/architecture.md`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// Maps each module to its row in the table of folders.
fn layers() -> BTreeMap<String, usize> {
    let manual = std::fs::read_to_string(Path::new(ROOT).join("docs/internals/architecture.md")).unwrap();
    let table = manual.lines().skip_while(|line| !line.starts_with("| folder |")).skip(2);
    let mut layers = BTreeMap::new();
    for (row, line) in table.take_while(|line| line.starts_with('|')).enumerate() {
        for name in line.split('|').nth(1).unwrap().split(',') {
            layers.insert(name.trim().trim_matches(['`', '/']).trim_end_matches(".rs").to_owned(), row);
        }
    }
    layers
}

fn rust_files(path: &Path) -> Vec<PathBuf> {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| rust_files(&entry.unwrap().path())).collect(),
        Err(_) => path.extension().is_some_and(|end| end == "rs").then(|| path.to_owned()).into_iter().collect(),
    }
}

/// Returns the top-level modules that `source` refers to, outside its comments and its tests.
fn imports(source: &str) -> Vec<&str> {
    let code = source.split("#[cfg(test)]\nmod tests").next().unwrap();
    let lines = code.lines().filter(|line| !line.trim_start().starts_with("//"));
    let paths = lines.flat_map(|line| line.split("crate::").skip(1));
    paths.map(|path| path.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap()).collect()
}

fn may_import(layers: &BTreeMap<String, usize>, from: &str, to: &str) -> bool {
    let are_the_two_engines = matches!((from, to), ("sim", "verify") | ("verify", "sim"));
    layers.get(to).is_some_and(|row| *row <= layers[from]) && !are_the_two_engines
}

#[test]
fn every_module_imports_only_from_those_above_it() {
    let (layers, src) = (layers(), Path::new(ROOT).join("src"));
    for file in rust_files(&src) {
        let parts: Vec<_> = file.strip_prefix(&src).unwrap().iter().map(|part| part.to_str().unwrap()).collect();
        let module = parts[0].trim_end_matches(".rs");
        if ["lib", "main", "testing"].contains(&module) || parts.iter().any(|part| part.starts_with("tests")) {
            continue;
        }
        assert!(layers.contains_key(module), "{module} is not in the table");
        for imported in imports(&std::fs::read_to_string(&file).unwrap()) {
            assert!(may_import(&layers, module, imported), "{} imports {imported}", file.display());
        }
    }
}

#[test]
fn an_import_from_below_is_caught() {
    assert_eq!(imports("// crate::cli\nuse crate::report::Table;\nfn f() { crate::sim::run() }"), ["report", "sim"]);
    assert!(!may_import(&layers(), "sim", "report"));
    assert!(!may_import(&layers(), "verify", "sim"));
    assert!(may_import(&layers(), "adversary", "verify"));
}
