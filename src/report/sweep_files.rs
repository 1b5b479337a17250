//! Builds the files that a sweep leaves in its output folder: plots, witnesses, tables, the report and the results.

use super::html::report_page;
use super::plot::{Plot, to_png, to_svg};
use super::sweep::SweepReport;
use super::table::{Table, join_tables};
use crate::input::{InputError, WantedFile, distinct_stems};
use crate::results::{RESULTS_FILE, to_csv};
use crate::sweep::{MANIFEST_FILE, PlotSpec};

pub struct OutputFile {
    /// The file's path, relative to the output folder.
    pub name: String,
    pub content: Vec<u8>,
}

impl OutputFile {
    pub fn new(name: impl Into<String>, content: impl Into<Vec<u8>>) -> Self {
        OutputFile { name: name.into(), content: content.into() }
    }
}

pub struct SweepFiles {
    /// The files in the order of saving. `results.csv` is last, so it is replaced only after all the others.
    pub files: Vec<OutputFile>,
    /// Notes for the user, about plots that were renamed and characters that the font lacks.
    pub notes: Vec<String>,
}

impl SweepFiles {
    pub fn of(report: &SweepReport) -> Result<SweepFiles, InputError> {
        let named = &report.manifest.plots;
        let specs = if named.is_empty() { &PlotSpec::defaults() } else { named };
        let plots: Vec<_> =
            specs.iter().map(|spec| Plot::new(spec, report.rows, report.assessments, report.bounds)).collect();
        let wanted: Vec<_> = specs.iter().map(|spec| WantedFile::named(spec.name.clone())).collect();
        let stems = distinct_stems(&wanted);

        let mut files = pictures(&plots, &stems)?;
        for result in report.results {
            if let (Some(name), Some(witness)) = (&result.row.end.witness, &result.witness) {
                files.push(OutputFile::new(name, witness.to_json()));
            }
        }
        let tables = report.saved_tables();
        files.extend([
            OutputFile::new("tables.md", join_tables(&tables, Table::to_markdown)),
            OutputFile::new("tables.tex", join_tables(&tables, Table::to_latex)),
            OutputFile::new("report.html", report_page(report, &plots)?),
            OutputFile::new(MANIFEST_FILE, report.manifest.to_json()),
            OutputFile::new(RESULTS_FILE, to_csv(report.rows)),
        ]);

        let mut notes = Vec::new();
        for (PlotSpec { name, .. }, stem) in specs.iter().zip(&stems).filter(|(spec, stem)| spec.name != **stem) {
            notes.push(format!(
                "the plot `{name}` is saved as {stem}.svg and {stem}.png, names that any system can hold"
            ));
        }
        notes.extend(note_on_font(&plots));
        Ok(SweepFiles { files, notes })
    }
}

/// Draws each plot as SVG and as PNG. The plots are drawn in parallel.
fn pictures(plots: &[Plot], stems: &[String]) -> Result<Vec<OutputFile>, InputError> {
    let mut drawn: Vec<_> = plots.iter().map(|_| Ok(Vec::new())).collect();
    rayon::scope(|scope| {
        for (index, files) in drawn.iter_mut().enumerate() {
            scope.spawn(move |_| *files = svg_and_png(&plots[index], &stems[index]));
        }
    });
    let mut all = Vec::new();
    for files in drawn {
        all.append(&mut files?);
    }
    Ok(all)
}

fn svg_and_png(plot: &Plot, stem: &str) -> Result<Vec<OutputFile>, InputError> {
    let svg = OutputFile::new(format!("{stem}.svg"), to_svg(&plot.scene)?);
    let png = OutputFile::new(format!("{stem}.png"), to_png(&plot.scene)?);
    Ok(vec![svg, png])
}

fn note_on_font(plots: &[Plot]) -> Option<String> {
    const MOST_LISTED: usize = 12;
    let mut lacking = Vec::new();
    for plot in plots {
        plot.scene.add_characters_not_in_font(&mut lacking);
    }
    if lacking.is_empty() {
        return None;
    }
    let listed: String = lacking.iter().take(MOST_LISTED).collect();
    let more = if lacking.len() > MOST_LISTED { " and more" } else { "" };
    Some(format!(
        "the font of the PNG files lacks {listed}{more}, so they show boxes; the SVG files and the report use your \
         own fonts"
    ))
}
