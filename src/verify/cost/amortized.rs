//! Computes the amortized cost: the greatest ratio of RMRs paid to passages begun, on any cycle of the product of the
//! state graph with [every cache](AllCaches).
//!
//! Let an RMR weigh 1, and a passage weigh minus some ratio. Then a cycle beats that ratio exactly if its weight is
//! positive. The Bellman-Ford algorithm finds such a cycle, whose ratio becomes the next one to beat. The weights are
//! scaled by the ratio's denominator, so that they are whole numbers.

use super::caches::AllCaches;
use crate::history::{Evidence, Shows};
use crate::machine::CostRules;
use crate::verify::answer::Answer;
use crate::verify::graph::{BYTES_PER_VERTEX, Components, Edge, Graph, Lasso, NO_VERTEX, Path, Vertex, product};
use crate::verify::limits::{Allowance, Limit};
use crate::vocabulary::{Placement, Ratio};
use std::cmp::Reverse;

pub fn amortized(graph: &Graph, rules: CostRules, placement: Placement, allowance: Allowance) -> Result<Answer, Limit> {
    let priced = product(graph, &AllCaches::new(graph, rules, placement), allowance, BYTES_PER_VERTEX)?;
    let evidence = |shows, lasso: Lasso| Ok(Evidence { shows, history: priced.history(&lasso)? });
    if let Some(lasso) = loop_with_no_passage(&priced, allowance)? {
        return evidence(Shows::UnboundedAmortized, lasso).map(Answer::Unbounded);
    }

    let mut best: Option<(Ratio, Path)> = None;
    while let Some(better) = better_cycle(&priced, best.as_ref().map(|(ratio, _)| *ratio), allowance)? {
        best = Some(better);
    }
    let Some((ratio, cycle)) = best else { return Ok(Answer::NotApplicable) };
    let shows = Shows::Amortized { rmrs: ratio.numerator(), passages: ratio.denominator() };
    Ok(Answer::Ratio(ratio, evidence(shows, Lasso { stem: priced.path_from_start(cycle.start), cycle })?))
}

/// Looks for a cycle that pays an RMR and begins no passage, as near to the initial state as possible.
fn loop_with_no_passage(priced: &Graph, allowance: Allowance) -> Result<Option<Lasso>, Limit> {
    let within_passages = priced.labels_where(|label| !label.begins_passage);
    let components = Components::find(priced, within_passages, |_| true, allowance, |_, _| {})?;
    let mut edges =
        priced.vertices().flat_map(|vertex| priced.edges_from(vertex).iter().map(move |&edge| (vertex, edge)));
    let paying = edges.find(|&(vertex, edge)| edge.is_flagged() && components.is_internal(vertex, edge));
    Ok(paying.map(|(vertex, edge)| components.close_cycle(Path::of_edge(vertex, edge))))
}

/// Looks for a cycle that begins a passage, and that pays more RMRs per passage than `to_beat`, if that is given.
fn better_cycle(priced: &Graph, to_beat: Option<Ratio>, allowance: Allowance) -> Result<Option<(Ratio, Path)>, Limit> {
    let (of_rmr, of_passage) =
        to_beat.map_or((1, 1), |ratio| (ratio.denominator() as i64, -(ratio.numerator() as i64)));
    let begins_passage = priced.labels_where(|label| label.begins_passage);
    let weight = |edge: Edge| of_rmr * i64::from(edge.is_flagged()) + of_passage * i64::from(begins_passage.has(edge));

    // For each vertex, these hold the weight of the heaviest known path to it, the last edge of that path, and whether
    // the weight has changed since the vertex's edges were last relaxed.
    let mut heaviest = vec![0; priced.vertex_count()];
    let mut arrivals: Vec<Option<(Vertex, Edge)>> = vec![None; priced.vertex_count()];
    let mut has_changed = vec![true; priced.vertex_count()];
    while has_changed.contains(&true) {
        for vertex in priced.vertices() {
            allowance.check_alarm_now_and_then(vertex as usize)?;
            if !std::mem::take(&mut has_changed[vertex as usize]) {
                continue;
            }
            for &edge in priced.edges_from(vertex) {
                let through = heaviest[vertex as usize] + weight(edge);
                let Some(target) = edge.target().map(|target| target as usize) else { continue };
                if through > heaviest[target] {
                    (heaviest[target], arrivals[target], has_changed[target]) = (through, Some((vertex, edge)), true);
                }
            }
        }
        // Any cycle that the last edges form has a positive weight.
        let rated = cycles_among(&arrivals).into_iter().map(|cycle| (ratio_of(priced, &cycle), cycle));
        let best = rated.max_by_key(|(ratio, cycle)| (*ratio, Reverse((cycle.edges.len(), cycle.start))));
        if best.is_some() {
            return Ok(best);
        }
    }
    Ok(None)
}

fn ratio_of(priced: &Graph, cycle: &Path) -> Ratio {
    let count = |is_counted: &dyn Fn(Edge) -> bool| cycle.edges.iter().filter(|&&edge| is_counted(edge)).count() as u64;
    Ratio::new(count(&Edge::is_flagged), count(&|edge| priced.label(edge).begins_passage))
}

/// Returns the cycles that the edges in `arrivals` form. Each starts at its vertex that is nearest to the initial
/// state.
fn cycles_among(arrivals: &[Option<(Vertex, Edge)>]) -> Vec<Path> {
    let before = |vertex: Vertex| arrivals[vertex as usize].map(|(source, _)| source);
    let mut cycles = Vec::new();
    // For each vertex, this holds the origin of the first backward walk that met the vertex.
    let mut met_from = vec![NO_VERTEX; arrivals.len()];
    for origin in 0..arrivals.len() as Vertex {
        let mut walk = std::iter::successors(Some(origin), |&vertex| before(vertex));
        let met_again = walk.find(|&vertex| {
            let is_known = met_from[vertex as usize] != NO_VERTEX;
            met_from[vertex as usize] = met_from[vertex as usize].min(origin);
            is_known
        });
        let Some(member) = met_again.filter(|&vertex| met_from[vertex as usize] == origin) else { continue };
        let mut members = vec![member];
        members.extend(
            std::iter::successors(before(member), |&vertex| before(vertex)).take_while(|&vertex| vertex != member),
        );
        members.reverse();
        let least = (0..members.len()).min_by_key(|&position| members[position]).expect("it has a member");
        members.rotate_left(least);

        let mut cycle = Path::starting_at(members[0]);
        members.rotate_left(1);
        members.iter().filter_map(|&vertex| arrivals[vertex as usize]).for_each(|(_, edge)| cycle.push(edge));
        cycles.push(cycle);
    }
    cycles
}
