//! Writes the one page of the workbench, from the template, the style and the scripts in `page/`.

use crate::input::{InputError, Kind};
use crate::report::{BROKEN, CORRECT};
use askama::Template;
use serde_json::{Value, json};

/// The built-in lock that the page opens on if it is given no other.
const EXAMPLE: &str = "mcs";

#[derive(Template)]
#[template(path = "workbench.html")]
struct Page<'a> {
    nonce: &'a str,
    /// The JSON for the page's scripts.
    data: String,
    /// The viewer begins with no history.
    histories: &'a str,
}

pub fn page(nonce: &str, has_lock: bool) -> Result<String, InputError> {
    let group = |group| {
        let locks = Kind::Lock.builtins().into_iter().filter(|builtin| builtin.group == group);
        Value::from_iter(locks.map(|builtin| json!({ "name": builtin.name, "text": builtin.text })))
    };
    let machines =
        Kind::Machine.builtins().into_iter().map(|it| json!({ "name": it.name, "summary": it.file().summary() }));
    let data = json!({
        "gallery": { "Correct locks": group(CORRECT), "Wrong locks": group(BROKEN) },
        "example": EXAMPLE,
        "machines": Value::from_iter(machines),
        "has_lock": has_lock,
    });
    let page = Page { nonce, data: data.to_string(), histories: "[]" };
    page.render().map_err(|cause| InputError::new(format!("cannot write the page: {cause}")))
}
