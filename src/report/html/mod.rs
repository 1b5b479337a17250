//! Self-contained HTML pages. The templates escape every value, and the scripts read their data from attributes and
//! insert it only as text. A user's names and comments can therefore never become markup.

mod chosen_histories;
mod cost_profiles;
mod reproduce;
mod sweep_page;
mod viewer;
mod viewer_memory;

pub use sweep_page::report_page;
pub use viewer::{HistoryData, histories_page};

use crate::input::InputError;
use serde::Serialize;

fn render(page: &impl askama::Template) -> Result<String, InputError> {
    page.render().map_err(|cause| InputError::new(format!("cannot write a page: {cause}")))
}

/// Serialises `data` as JSON, for an HTML attribute that one of the page's scripts reads.
fn script_data(data: &impl Serialize) -> String {
    serde_json::to_string(data).expect("a page's data is plain")
}
