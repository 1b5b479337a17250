//! Divides a table's columns into parts that each fit the width of a page, and shares that width out.

use super::characters::{EM, Width};
use super::text::Text;
use crate::report::table::Table;

/// Of an `article` at 10, 11 or 12 points, in ems of `\footnotesize`, less a margin for kerning and rules.
pub const PAGE_WIDTH: Width = 38 * EM + EM / 2;
/// On each side of a column.
pub const PADDING: Width = EM / 2;
/// A name or a word that is wider than this may be broken.
const WIDEST_UNBROKEN: Width = 9 * EM;

/// A column as it is set in one part.
#[derive(Clone, Copy)]
pub struct PlacedColumn {
    /// Its position in the table.
    pub position: usize,
    pub width: Width,
}

/// How much width a column needs.
#[derive(Clone, Copy)]
struct Demand {
    position: usize,
    /// With its text broken into lines.
    least: Width,
    /// With each cell on one line.
    natural: Width,
}

/// Each part begins with the columns that say what a row is about. A group stays in one part if it can.
pub fn divide(table: &Table) -> Vec<Vec<PlacedColumn>> {
    let ungrouped = table.columns.iter().take_while(|column| column.group.is_empty()).count();
    let key_count = if table.has_groups() { ungrouped } else { ungrouped.min(1) };
    let demands = demands(table, key_count);
    let (keys, others) = demands.split_at(key_count);
    let fits = |columns: &[&[Demand]]| total(&columns.concat(), |demand| demand.least) <= PAGE_WIDTH;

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

fn demands(table: &Table, key_count: usize) -> Vec<Demand> {
    let mut demands: Vec<_> = (0..table.columns.len()).map(|position| demand(table, position, key_count)).collect();
    for group in table.groups() {
        // A group's heading needs room too, and its columns provide that in equal shares.
        let share = Text::new(group.heading).width().min(WIDEST_UNBROKEN).div_ceil(group.positions.len() as Width);
        for demand in &mut demands[group.positions] {
            demand.least = demand.least.max(share);
            demand.natural = demand.natural.max(share);
        }
    }
    demands
}

fn demand(table: &Table, position: usize, key_count: usize) -> Demand {
    let column = &table.columns[position];
    let heading = Text::new(&column.heading);
    let mut demand = Demand { position, least: heading.longest_word(), natural: heading.width() };
    for cell in table.rows.iter().map(|row| Text::new(&row[position])) {
        let least = if column.numeric {
            cell.longest_word()
        } else if position < key_count {
            cell.width().min(WIDEST_UNBROKEN)
        } else {
            cell.longest_word().min(WIDEST_UNBROKEN)
        };
        demand.least = demand.least.max(least);
        demand.natural = demand.natural.max(cell.width().min(PAGE_WIDTH));
    }
    demand
}

/// With the padding.
fn total(columns: &[Demand], width: fn(&Demand) -> Width) -> Width {
    columns.iter().map(|demand| width(demand) + 2 * PADDING).sum()
}

/// What is left once each column has its least goes to those that want more, in proportion.
fn share_width(part: &[Demand]) -> Vec<PlacedColumn> {
    let padding = total(part, |_| 0);
    let (least, natural) = (total(part, |demand| demand.least), total(part, |demand| demand.natural));
    let scaled = |width: Width, by: Width, over: Width| (u64::from(width) * u64::from(by) / u64::from(over)) as Width;
    let width = |demand: &Demand| {
        if natural <= PAGE_WIDTH {
            demand.natural
        } else if least <= PAGE_WIDTH {
            demand.least + scaled(demand.natural - demand.least, PAGE_WIDTH - least, natural - least)
        } else {
            scaled(demand.least, PAGE_WIDTH - padding, least - padding)
        }
    };
    part.iter().map(|demand| PlacedColumn { position: demand.position, width: width(demand) }).collect()
}
