//! Divides a table's columns into parts that each fit the width of a page, and gives each column its width.

use super::characters::{EM, Width};
use super::text::Text;
use crate::report::table::Table;

/// The text width of an `article` at 10, 11 or 12 points, in `\footnotesize`, less a margin for kerning and rules.
pub const PAGE_WIDTH: Width = 38 * EM + EM / 2;
/// The space on each side of a column.
pub const PADDING: Width = EM / 2;
/// A name or a word that is wider than this may be broken.
const WIDEST_UNBROKEN: Width = 9 * EM;

/// A column of the table, with the width that it gets in one part.
#[derive(Clone, Copy)]
pub struct PlacedColumn {
    /// The index of the column in the table.
    pub position: usize,
    pub width: Width,
}

/// How much width a column needs.
#[derive(Clone, Copy)]
struct WidthNeed {
    position: usize,
    /// The width that the column needs if its text is broken into lines.
    least: Width,
    /// The width that the column needs to keep each cell on one line.
    natural: Width,
}

/// Divides the columns into page-wide parts. Each part repeats the leading columns that identify a row. A group of
/// columns stays in one part if it fits.
pub fn divide(table: &Table) -> Vec<Vec<PlacedColumn>> {
    let ungrouped = table.columns.iter().take_while(|column| column.group.is_empty()).count();
    let key_count = if table.has_groups() { ungrouped } else { ungrouped.min(1) };
    let needs = needs(table, key_count);
    let (keys, others) = needs.split_at(key_count);
    let fits = |columns: &[&[WidthNeed]]| total(&columns.concat(), |need| need.least) <= PAGE_WIDTH;

    let mut parts = vec![keys.to_vec()];
    for group in others.chunk_by(|a, b| table.columns[a.position].group == table.columns[b.position].group) {
        let kept_together = if fits(&[keys, group]) { group.len() } else { 1 };
        for block in group.chunks(kept_together) {
            match parts.last_mut() {
                Some(part) if part.len() == keys.len() || fits(&[part, block]) => part.extend(block),
                _ => parts.push([keys, block].concat()),
            }
        }
    }
    parts.iter().map(|part| share_width(part)).collect()
}

fn needs(table: &Table, key_count: usize) -> Vec<WidthNeed> {
    let mut needs: Vec<_> = (0..table.columns.len()).map(|position| need(table, position, key_count)).collect();
    for group in table.groups() {
        // A group's heading needs room too, and its columns provide that in equal shares.
        let share = Text::new(group.heading).width().min(WIDEST_UNBROKEN).div_ceil(group.positions.len() as Width);
        for need in &mut needs[group.positions] {
            need.least = need.least.max(share);
            need.natural = need.natural.max(share);
        }
    }
    needs
}

fn need(table: &Table, position: usize, key_count: usize) -> WidthNeed {
    let column = &table.columns[position];
    let heading = Text::new(&column.heading);
    let mut need = WidthNeed { position, least: heading.longest_word(), natural: heading.width() };
    for cell in table.rows.iter().map(|row| Text::new(&row[position])) {
        let least = if column.numeric {
            cell.longest_word()
        } else if position < key_count {
            cell.width().min(WIDEST_UNBROKEN)
        } else {
            cell.longest_word().min(WIDEST_UNBROKEN)
        };
        need.least = need.least.max(least);
        need.natural = need.natural.max(cell.width().min(PAGE_WIDTH));
    }
    need
}

/// Adds up the widths of `columns`, including their padding.
fn total(columns: &[WidthNeed], width: fn(&WidthNeed) -> Width) -> Width {
    columns.iter().map(|need| width(need) + 2 * PADDING).sum()
}

/// Gives each column its least width, and shares the rest of the page in proportion to how much more each could use.
fn share_width(part: &[WidthNeed]) -> Vec<PlacedColumn> {
    let padding = total(part, |_| 0);
    let (least, natural) = (total(part, |need| need.least), total(part, |need| need.natural));
    let scaled = |width: Width, by: Width, over: Width| (u64::from(width) * u64::from(by) / u64::from(over)) as Width;
    let width = |need: &WidthNeed| {
        if natural <= PAGE_WIDTH {
            need.natural
        } else if least <= PAGE_WIDTH {
            need.least + scaled(need.natural - need.least, PAGE_WIDTH - least, natural - least)
        } else {
            scaled(need.least, PAGE_WIDTH - padding, least - padding)
        }
    };
    part.iter().map(|need| PlacedColumn { position: need.position, width: width(need) }).collect()
}
