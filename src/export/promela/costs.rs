//! Writes the Promela that counts RMRs on one machine. Its cases are those of [`CostRules::price`].

use super::{block, inline};
use crate::machine::{CacheState, CostRules};
use crate::program::Program;
use crate::vocabulary::{AccessKind, CellId};

const KINDS: [AccessKind; 4] = [AccessKind::Read, AccessKind::Write, AccessKind::Rmw, AccessKind::FailedCas];
const STATES: [CacheState; 3] = [CacheState::Absent, CacheState::Shared, CacheState::Exclusive];

/// Returns the name of the inline that counts an access of `kind`.
pub fn counter_of(kind: AccessKind) -> &'static str {
    match kind {
        AccessKind::Read => "count_read",
        AccessKind::Write => "count_write",
        AccessKind::Rmw => "count_rmw",
        AccessKind::FailedCas => "count_failed_cas",
    }
}

fn name_of(state: CacheState) -> &'static str {
    match state {
        CacheState::Absent => "NO_COPY",
        CacheState::Shared => "SHARED_COPY",
        CacheState::Exclusive => "EXCLUSIVE_COPY",
    }
}

const PAYMENT: &str = "inline pay() {
    rmrs++;
    assert(rmrs <= BOUND)
}

inline end_passage() {
    rmrs = 0
}";

const CACHES: &str = "#define NO_COPY 0
#define SHARED_COPY 1
#define EXCLUSIVE_COPY 2
hidden int line_of[CELLS];
byte copies[CELLS * NODES];
#define COPY(cell, node) copies[line_of[cell] * NODES + (node)]

inline limit_other_copies(cell, most) {
    for (counter : 0 .. NODES - 1) {
        COPY(cell, counter) = (counter != NODE(p) && COPY(cell, counter) > most -> most : COPY(cell, counter))
    }
    counter = 0
}

inline empty_cache() {
    for (counter : 0 .. CELLS - 1) {
        COPY(counter, NODE(p)) = NO_COPY
    }
    counter = 0
}";

/// Writes the definitions that count RMRs. They do nothing unless `BOUND` is defined, since a lock whose cost is
/// unbounded would otherwise have infinitely many states.
pub fn definitions(program: &Program, rules: CostRules) -> String {
    let nodes = rules.nodes.0.map_or(program.n(), |nodes| nodes.get().min(program.n()));
    let mut parts = vec![
        format!(
            "#ifdef BOUND\n// The processes of a node share a cache and a memory.\n#define NODES {nodes}\n#define NODE(q) ((q) % NODES)"
        ),
        PAYMENT.to_owned(),
        if rules.has_caches() {
            CACHES
        } else {
            "// A cell that has no home has -1 here.\nhidden short home_of[CELLS];"
        }
        .to_owned(),
    ];
    parts.extend(KINDS.map(|kind| inline(&format!("{}(cell)", counter_of(kind)), counting(rules, kind))));
    let unused = KINDS
        .map(|kind| format!("{}(cell)", counter_of(kind)))
        .into_iter()
        .chain(["end_passage()", "empty_cache()"].map(String::from));
    format!(
        "{}\n#else\n{}#endif",
        parts.join("\n\n"),
        String::from_iter(unused.map(|head| format!("#define {head} skip\n")))
    )
}

fn counting(rules: CostRules, kind: AccessKind) -> Vec<String> {
    let payment = |is_at_home, held| if rules.price(kind, is_at_home, held).cause.is_some() { "pay()" } else { "skip" };
    if !rules.has_caches() {
        let [at_home, elsewhere] = [true, false].map(|is_at_home| payment(is_at_home, CacheState::Absent));
        return vec![format!(
            "if\n:: home_of[cell] >= 0 && NODE(home_of[cell]) == NODE(p) -> {at_home}\n:: else -> {elsewhere}\nfi"
        )];
    }
    let case = |held| {
        let after = name_of(rules.price(kind, false, held).own_copy);
        format!(
            ":: COPY(cell, NODE(p)) == {} -> {}; COPY(cell, NODE(p)) = {after}\n",
            name_of(held),
            payment(false, held)
        )
    };
    let others_keep = name_of(rules.price(kind, false, CacheState::Absent).others_keep);
    vec![format!("if\n{}fi", String::from_iter(STATES.map(case))), format!("limit_other_copies(cell, {others_keep})")]
}

/// Writes the inline that fills in the line or the home of each cell.
pub fn placement(program: &Program, rules: CostRules) -> String {
    let placement = program.placement();
    let entry = |cell: CellId| match rules.has_caches() {
        true => format!("line_of[{}] = {}", cell.0, placement.line(cell).0),
        false => {
            format!("home_of[{}] = {}", cell.0, placement.home(cell).process().map_or(-1, |home| i64::from(home.0)))
        }
    };
    let entries = (0..program.cell_count() as u32).map(CellId).map(entry).collect();
    format!("inline place_cells() {{\n#ifdef BOUND\n{};\n#endif\n    skip\n}}", block(entries))
}
