//! Self-contained pages. The templates escape every value, and scripts get their data from
//! attributes and write it only as text, so no name or comment of a user's can become markup.

mod chosen_histories;
mod cost_profiles;
mod inline_svg;
mod reproduce;
mod sweep_page;
mod viewer;
mod viewer_memory;

pub use sweep_page::report_page;
pub use viewer::histories_page;

use crate::input::InputError;
use serde::Serialize;

fn render(page: &impl askama::Template) -> Result<String, InputError> {
    page.render().map_err(|cause| InputError::new(format!("cannot write a page: {cause}")))
}

/// JSON for an attribute that one of the page's scripts reads.
fn script_data(data: &impl Serialize) -> String {
    serde_json::to_string(data).expect("a page's data is plain")
}
