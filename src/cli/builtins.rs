//! The commands `rmrsim list` and `rmrsim show`, which print the built-in locks, machines and scenarios.

use super::console;
use super::exit_status::Conclusion;
use super::locks_page::locks_page;
use super::threads::with_threads;
use crate::input::{InputError, Kind, did_you_mean};
use crate::report::{Table, catalogue, join_tables};

/// List the built-in locks, machines, schedulers and scenarios
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  rmrsim list\n  rmrsim list --format markdown")]
pub struct ListArguments {
    /// What to print
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    format: ListFormat,
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum ListFormat {
    #[default]
    Table,
    /// A page on every lock, with its exact costs at N = 2
    Markdown,
}

pub fn list(arguments: ListArguments) -> Result<Conclusion, InputError> {
    let text = match arguments.format {
        ListFormat::Table => join_tables(&catalogue()?, Table::to_terminal),
        ListFormat::Markdown => with_threads(None, locks_page)?,
    };
    console::print(&text)?;
    Ok(Conclusion::Holds)
}

/// Print the source of a built-in lock, machine or scenario, to copy and edit
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  rmrsim show mcs > my.lock\n  rmrsim show dsm\n  rmrsim show paper")]
pub struct ShowArguments {
    /// A name from `rmrsim list`
    name: String,
}

pub fn show(arguments: ShowArguments) -> Result<Conclusion, InputError> {
    let name = arguments.name;
    let Some(builtin) = Kind::ALL.iter().find_map(|kind| kind.builtin(&name)) else {
        let names = Kind::ALL.into_iter().flat_map(Kind::builtins).map(|builtin| builtin.name);
        return Err(InputError::new(format!("no built-in lock, machine or scenario is called `{name}`"))
            .hint("`rmrsim list` shows the built-in names")
            .maybe_hint(did_you_mean(&name, names)));
    };
    console::print(builtin.text)?;
    Ok(Conclusion::Holds)
}
