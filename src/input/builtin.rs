//! The built-in locks, machines and scenarios, which are compiled into the binary from `locks/`, `configs/` and
//! `scenarios/`. This file also decides whether an argument means a built-in or a path.

use super::{InputError, TextFile, did_you_mean, same_name};
use crate::sorting;
use include_dir::{Dir, include_dir};
use std::path::Path;

static LOCKS: Dir = include_dir!("$CARGO_MANIFEST_DIR/locks");
static MACHINES: Dir = include_dir!("$CARGO_MANIFEST_DIR/configs");
static SCENARIOS: Dir = include_dir!("$CARGO_MANIFEST_DIR/scenarios");

/// The built-in names of release 0.1, which take precedence over a file of the same name. For any other name the file
/// takes precedence, so that a new built-in cannot change what a user's command means. Never add to this list.
const FIRST_NAMES: &str = "
    anderson bakery bakery-no-choosing cc cc-bus cc-cas-reads cc-snooping cc-write-back cc-write-through
    check-then-set clh contention craig dekker dsm dsm-modules dsm-vs-cc fetch-and-phi fetch-and-phi-dsm filter
    flags-only gqme graunke-thakkar growth hemlock hyman kim-anderson lamport-fast m-lock mcs mcs-late-flag
    mcs-swap mq-2n mq-blind mq-mcs mqfi mqfi-subtract mqfi-wrap mqfs one-swap paper peterson peterson-swapped
    protocols reciprocating stalls table1 take-turns tas ticket ttas two-sided yang-anderson";

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display)]
#[strum(serialize_all = "snake_case")]
pub enum Kind {
    Lock,
    Machine,
    Scenario,
}

#[derive(Clone, Copy)]
pub struct Builtin {
    pub name: &'static str,
    /// The subfolder that holds the file, such as `broken`, or the empty string.
    pub group: &'static str,
    pub text: &'static str,
    kind: Kind,
}

impl Builtin {
    pub fn file(&self) -> TextFile {
        let name = format!("{}.{}", self.name, self.kind.extension());
        TextFile { name, text: self.text.to_owned(), path: None, is_legacy: false }
    }

    /// Whether the file at `path` takes precedence over this built-in. An empty file never does, because the shell
    /// creates one before it runs `rmrsim run numa > numa`.
    fn gives_way_to(&self, path: &Path) -> bool {
        !FIRST_NAMES.split_whitespace().any(|name| name == self.name)
            && path.metadata().is_ok_and(|found| found.is_file() && found.len() > 0)
    }
}

impl Kind {
    pub const ALL: [Kind; 3] = [Kind::Lock, Kind::Machine, Kind::Scenario];

    fn extension(self) -> &'static str {
        if self == Kind::Lock { "lock" } else { "toml" }
    }

    pub fn builtins(self) -> Vec<Builtin> {
        let root = match self {
            Kind::Lock => &LOCKS,
            Kind::Machine => &MACHINES,
            Kind::Scenario => &SCENARIOS,
        };
        let files = root.files().chain(root.dirs().flat_map(Dir::files));
        let mut found: Vec<_> = files
            .filter(|file| file.path().extension().is_some_and(|ending| ending == self.extension()))
            .filter_map(|file| {
                let name = file.path().file_stem()?.to_str()?;
                let group = file.path().parent()?.to_str()?;
                Some(Builtin { name, group, text: file.contents_utf8()?, kind: self })
            })
            .collect();
        sorting::sort_by_key(&mut found, |builtin| (builtin.group, builtin.name));
        found
    }

    pub fn builtin(self, name: &str) -> Option<Builtin> {
        self.builtins().into_iter().find(|builtin| same_name(builtin.name, name))
    }

    /// Opens the built-in with the name `reference`, or else the file at that path relative to `folder`.
    pub fn open(self, reference: &str, folder: &Path) -> Result<TextFile, InputError> {
        let path = folder.join(reference);
        if let Some(builtin) = self.builtin(reference).filter(|builtin| !builtin.gives_way_to(&path)) {
            return Ok(builtin.file());
        }
        if !reference.is_empty() && path.exists() {
            return TextFile::read(&path);
        }
        let with_extension = format!("{reference}.{}", self.extension());
        let stem = path.file_stem().and_then(|stem| stem.to_str()).unwrap_or(reference);
        let hint = if folder.join(&with_extension).is_file() {
            Some(format!("did you mean the file `{with_extension}`?"))
        } else {
            did_you_mean(stem, self.builtins().iter().map(|builtin| builtin.name))
        };
        let path = path.display();
        Err(InputError::new(format!("unknown {self} `{reference}`: it is not built in, and there is no file {path}"))
            .hint("`rmrsim list` shows the built-in names")
            .maybe_hint(hint))
    }
}
