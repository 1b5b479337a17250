//! Self-contained pages. The templates escape every value, and scripts get their data from
//! attributes and write it only as text, so no name or comment of a user's can become markup.

mod chosen_histories;
mod history;
mod memory;
mod page;
mod profiles;
mod report;
mod reproduce;
mod svg;

pub use history::histories_page;
pub use report::report_page;
