//! Exports a lock as a numbered listing for LaTeX's `algpseudocode` package.

mod formulas;
mod lines;
mod rmrs_by_part;

pub use rmrs_by_part::{RmrsByPart, Unanswered};

use crate::lang::{ModuleId, Span};
use crate::machine::Machine;
use crate::program::{Program, Setup};
use crate::report::{bound_phrase, latex_paragraph, latex_text, printable, reconstruction_caveat, settings_phrase};
use crate::results::Cost;
use lines::{Line, Writer};

/// The indentation of one block, and the width of one machine's column in the margin, in ems.
const INDENT: f64 = 1.5;
const COLUMN: f64 = 2.5;
/// The most levels of blocks that count towards the indentation of a line's continuation.
const MOST_HANGING_LEVELS: usize = 5;

const DOORWAY: &str =
    r"\algdef{SE}[LOCKDOORWAY]{LockDoorway}{EndLockDoorway}{\textbf{doorway}}{\algorithmicend\ \textbf{doorway}}";
const EITHER: &str = r"\algdef{SE}[LOCKEITHER]{LockEither}{EndLockEither}{\textbf{either}}{\algorithmicend\ \textbf{either}}
\algdef{C}[LOCKEITHER]{LOCKEITHER}{LockOr}{\textbf{or}}";

/// The glue here outweighs that of the ragged right edge, and gives way to that of a comment.
const MARGIN: &str = r"\def\LockMargin#1{\unskip\nobreak\hspace{0pt plus 1000fil}\rlap{#1}}";

/// The lines of a lock's listing.
pub struct Listing<'a> {
    setup: &'a Setup,
    lines: Vec<Line>,
}

impl<'a> Listing<'a> {
    pub fn of(program: &'a Program) -> Listing<'a> {
        let mut writer = Writer::new(program);
        (0..program.definition.modules.len()).for_each(|module| writer.module(ModuleId(module)));
        Listing { setup: program, lines: writer.lines }
    }

    /// Returns the text of the lock that each line of code shows. The margin needs the RMRs of each of these parts.
    pub fn parts(&self) -> Vec<Span> {
        self.lines.iter().filter_map(|line| line.code).collect()
    }

    /// Writes the listing, with the RMRs of its [parts](Self::parts) in the margin if they are given.
    pub fn to_latex(&self, margin: Option<&RmrsByPart>) -> String {
        let mut text = format!(
            "% rmrsim exported this listing from {}. It needs \\usepackage{{algpseudocode}}.\n\\begingroup\n",
            printable(self.setup.definition.name())
        );
        for (definition, command) in [(DOORWAY, "\\LockDoorway"), (EITHER, "\\LockEither")] {
            text.extend(self.lines.iter().any(|line| line.source == command).then(|| format!("{definition}\n")));
        }
        if margin.is_some() {
            text += &format!("{MARGIN}\n\\def\\LockCell#1{{\\makebox[{COLUMN}em][r]{{#1}}}}\n");
        }
        text += "\\begin{algorithmic}[1]\n";
        text += &self.line_breaking(margin.map_or(0, |margin| margin.machines.len()));
        for (position, line) in self.lines.iter().enumerate() {
            text += &format!("{}{}", "  ".repeat(line.depth), line.source);
            text.extend(line.comment.as_ref().map(|comment| format!(" \\Comment{{{comment}}}")));
            text.extend(margin.and_then(|margin| in_margin(margin, line, position == 0)));
            text.push('\n');
        }
        text += "\\end{algorithmic}\n";
        let notes = self.notes(margin);
        if !notes.is_empty() {
            let notes = latex_paragraph(&notes.join(" ")).replace("N = ", "N~=~");
            text += &format!("\\smallskip{{\\footnotesize\\raggedright\\noindent {notes}\\par}}\n");
        }
        text + "\\endgroup\n"
    }

    /// Makes a line that is too long continue to the right of all the code, and keeps the margin free.
    fn line_breaking(&self, columns: usize) -> String {
        let depth = self.lines.iter().map(|line| line.depth).max().unwrap_or(0).min(MOST_HANGING_LEVELS);
        let (hanging, margin) = (INDENT * (depth + 1) as f64, COLUMN * columns as f64);
        format!(
            "% A line that is too long continues further in.\n\
             \\parshape 2 \\leftmargin\\linewidth \\dimexpr\\leftmargin+{hanging}em\\relax \
             \\dimexpr\\linewidth-{hanging}em\\relax\n\
             \\setlength{{\\rightskip}}{{{margin}em plus 1fil}}\n"
        )
    }

    fn notes(&self, margin: Option<&RmrsByPart>) -> Vec<String> {
        let Some(margin) = margin else {
            let settings = settings_phrase(&self.setup.settings);
            return Vec::from_iter(settings.strip_prefix(", ").map(|settings| format!("Parameters: {settings}.")));
        };
        let passages = margin.passages.map_or("unlimited passages".to_owned(), bound_phrase);
        let setting =
            format!("N = {}{}{}", margin.n, settings_phrase(&self.setup.settings), self.setup.disruptions_phrase());
        let mut notes = vec![format!(
            "The margin has the most RMRs that one passage pays at each line. They are exact at {setting}, with \
             {passages}, under sequential consistency."
        )];
        for (position, (machine, total)) in margin.machines.iter().zip(&margin.totals).enumerate() {
            let total = match total {
                Cost::Finite(most) => format!("pays at most {most}"),
                Cost::Unbounded => "has no bound".to_owned(),
            };
            let column = if has_short_names(margin) { String::new() } else { format!("({}) ", position + 1) };
            notes.push(format!(
                "{column}On {} ({}), a whole passage {total}.",
                machine.name(),
                machine.rules().describe()
            ));
        }
        notes.extend(reconstruction_caveat(&self.setup.definition));
        notes
    }
}

/// Whether the machines' names fit above their columns. If not, the columns are numbered.
fn has_short_names(margin: &RmrsByPart) -> bool {
    margin.machines.iter().all(|machine| machine.name().len() <= 4)
}

/// Writes the margin of a line that has an access. The first line of the listing gets the headings of the columns.
fn in_margin(margin: &RmrsByPart, line: &Line, is_first: bool) -> Option<String> {
    let heading = |(position, machine): (usize, &Machine)| match has_short_names(margin) {
        true => latex_text(machine.name()),
        false => format!("({})", position + 1),
    };
    let figure = |cost: &Cost| if *cost == Cost::Unbounded { "$\\infty$".to_owned() } else { cost.to_string() };
    let cells: Vec<_> = match is_first {
        true => margin.machines.iter().enumerate().map(heading).collect(),
        false => margin.of_parts.get(&line.code?)?.iter().map(figure).collect(),
    };
    Some(format!(" \\LockMargin{{{}}}", String::from_iter(cells.iter().map(|cell| format!("\\LockCell{{{cell}}}")))))
}
