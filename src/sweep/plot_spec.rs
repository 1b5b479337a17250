//! Describes the plots that a scenario asks for, and reads them from its `[[plot]]` tables.

use crate::input::{InputError, TextFile};
use crate::results::{Axis, Metric, SchedulerChoice};
use serde::{Deserialize, Serialize};
use toml::Spanned;

#[derive(Clone, Serialize, Deserialize)]
pub struct PlotSpec {
    /// The plot is saved as `<name>.svg` and `<name>.png`.
    pub name: String,
    pub title: Option<String>,
    pub metric: Metric,
    pub x: Axis,
    /// The only scheduler whose runs are drawn. `None` draws the runs of every scheduler.
    pub scheduler: Option<SchedulerChoice>,
    /// Whether each mode of a lock, such as `read` or `write`, gets a curve of its own.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub by_mode: bool,
}

/// A scenario's `[[plot]]` table.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct WrittenPlot {
    name: Option<Spanned<String>>,
    title: Option<String>,
    metric: Spanned<String>,
    x: Option<Spanned<String>>,
    scheduler: Option<Spanned<String>>,
    #[serde(default)]
    by_mode: bool,
}

impl PlotSpec {
    /// Returns the plots that are drawn when the scenario asks for none.
    pub fn defaults() -> Vec<PlotSpec> {
        let plot = |name: &str, metric| PlotSpec {
            name: name.to_owned(),
            title: None,
            metric,
            x: Axis::N,
            scheduler: None,
            by_mode: false,
        };
        vec![plot("rmr", Metric::RmrMax), plot("stalls", Metric::StallsMax), plot("response", Metric::ResponseMax)]
    }

    /// Whether `name` is safe to use as a file name on any system.
    pub fn is_plain_name(name: &str) -> bool {
        (1..=100).contains(&name.len()) && name.chars().all(|c| c.is_alphanumeric() || c == '-' || c == '_')
    }

    pub(super) fn read_all(written: Vec<WrittenPlot>, file: &TextFile) -> Result<Vec<PlotSpec>, InputError> {
        let mut plots: Vec<PlotSpec> = Vec::new();
        for plot in written {
            let name = plot.name.as_ref().unwrap_or(&plot.metric);
            let refuse = |message: &str| Err(file.locate(InputError::new(message), name.span()));
            let metric = file.choice(&plot.metric)?;
            if !Self::is_plain_name(name.get_ref()) {
                return refuse("a plot's name becomes a file's, so it may hold only letters, digits, `-` and `_`");
            }
            if plots.iter().any(|earlier| earlier.name.eq_ignore_ascii_case(name.get_ref())) {
                return refuse("two plots have this name; give each a `name` of its own");
            }
            if plot.by_mode && !matches!(metric, Metric::RmrMax | Metric::RmrMean) {
                return refuse("`by_mode` goes only with `rmr_max` or `rmr_mean`");
            }
            plots.push(PlotSpec {
                by_mode: plot.by_mode,
                name: name.get_ref().clone(),
                title: plot.title,
                metric,
                x: plot.x.map_or(Ok(Axis::N), |axis| file.choice(&axis))?,
                scheduler: plot.scheduler.map(|scheduler| file.choice(&scheduler)).transpose()?,
            });
        }
        Ok(plots)
    }
}
