//! Checks what can be checked of a certificate without a solver. `tests/z3/check.sh` does the rest.

use super::every_n::try_setup;
use super::lock;
use crate::prove::{Goal, ViewLimits, certificate, prove_by_views};
use crate::spec::Property;
use crate::testing::builtin;

#[test]
fn each_view_ends_on_a_line_of_its_own() {
    for name in ["clh", "ticket"] {
        let setup = builtin(name, 2).setup;
        let views = prove_by_views(&setup, Goal::Property(Property::MutualExclusion), ViewLimits::NONE).unwrap().views;
        let text = certificate(&setup, ViewLimits::NONE).unwrap();
        assert_eq!(text.lines().filter(|line| line.ends_with("; view")).count(), views, "{name}");
    }
}

#[test]
fn the_names_of_a_lock_appear_only_in_comments() {
    let source = lock("shared Held := false", "await not test_and_set(Held)", "Held := false");
    let text = certificate(&try_setup(&source).unwrap(), ViewLimits::NONE).unwrap();
    assert!(text.contains("Held"));
    assert!(text.lines().filter(|line| line.contains("Held")).all(|line| line.starts_with(';')));
}

#[test]
fn a_move_with_too_many_paths_is_refused() {
    let branches = String::from_iter((1..=14).map(|value| format!("if x == {value} {{ n := 1 }}\n")));
    let entry = format!("await not test_and_set(Held)\nlet x := X\nlet n := 0\n{branches}assert n == 0");
    let setup = try_setup(&lock("shared Held := false\nshared X := 0", &entry, "Held := false")).unwrap();
    assert!(certificate(&setup, ViewLimits::NONE).unwrap_err().0.contains("too many paths"));
}
