//! The amortized cost: the greatest ratio, on any cycle of states with [every cache](super::all_caches), of the RMRs
//! that are paid to the passages that are begun.
//!
//! A cycle beats a ratio exactly if its weight is positive, when an RMR weighs 1 and a passage weighs minus that ratio.
//! The method of Bellman and Ford finds such a cycle, whose ratio is then the one to beat. All is in whole numbers.

use super::all_caches::AllCaches;
use crate::history::{Evidence, Shows};
use crate::machine::CostRules;
use crate::verify::answer::Answer;
use crate::verify::graph::components::{self, Components};
use crate::verify::graph::paths::{Lasso, Path};
use crate::verify::graph::product::product;
use crate::verify::graph::{Edge, Graph, NO_VERTEX, Vertex};
use crate::verify::limits::{Allowance, Limit};
use crate::vocabulary::{Placement, Ratio};

pub fn amortized(graph: &Graph, rules: CostRules, placement: Placement, allowance: Allowance) -> Result<Answer, Limit> {
    let priced = product(graph, &AllCaches::new(graph, rules, placement), allowance, components::BYTES_PER_VERTEX)?;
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

/// One that pays, as near the initial state as any.
fn loop_with_no_passage(priced: &Graph, allowance: Allowance) -> Result<Option<Lasso>, Limit> {
    let within_passages = priced.labels_where(|label| !label.begins_passage);
    let components = Components::find(priced, within_passages, |_| true, allowance, |_, _| {})?;
    let mut edges =
        priced.vertices().flat_map(|vertex| priced.edges_from(vertex).iter().map(move |&edge| (vertex, edge)));
    Ok(edges.find(|&(vertex, edge)| edge.is_flagged() && components.is_internal(vertex, edge)).map(|(vertex, edge)| {
        let mut cycle = Path::starting_at(vertex);
        cycle.push(edge);
        priced.lasso(cycle, |vertex, edge| components.is_internal(vertex, edge))
    }))
}

/// A cycle that begins a passage, and has a greater ratio than `to_beat` if that is given.
fn better_cycle(priced: &Graph, to_beat: Option<Ratio>, allowance: Allowance) -> Result<Option<(Ratio, Path)>, Limit> {
    let (of_rmr, of_passage) =
        to_beat.map_or((1, 1), |ratio| (ratio.denominator() as i64, -(ratio.numerator() as i64)));
    let begins_passage = priced.labels_where(|label| label.begins_passage);
    let weight = |edge: Edge| of_rmr * i64::from(edge.is_flagged()) + of_passage * i64::from(begins_passage.has(edge));

    // By vertex: the heaviest path that is known to end there, its last edge, and whether that has yet to be passed on.
    let mut heaviest = vec![0; priced.vertex_count()];
    let mut arrivals: Vec<Option<(Vertex, Edge)>> = vec![None; priced.vertex_count()];
    let mut is_news = vec![true; priced.vertex_count()];
    while is_news.contains(&true) {
        for vertex in priced.vertices() {
            allowance.check_alarm_now_and_then(vertex as usize)?;
            if !std::mem::take(&mut is_news[vertex as usize]) {
                continue;
            }
            for &edge in priced.edges_from(vertex) {
                let through = heaviest[vertex as usize] + weight(edge);
                if let Some(target) =
                    edge.target().map(|target| target as usize).filter(|&target| through > heaviest[target])
                {
                    (heaviest[target], arrivals[target], is_news[target]) = (through, Some((vertex, edge)), true);
                }
            }
        }
        // Any cycle among those last edges has a positive weight.
        let rated = cycles_among(&arrivals).into_iter().map(|cycle| (ratio_of(priced, &cycle), cycle));
        if let Some(found) =
            rated.max_by_key(|(ratio, cycle)| (*ratio, std::cmp::Reverse((cycle.edges.len(), cycle.start))))
        {
            return Ok(Some(found));
        }
    }
    Ok(None)
}

fn ratio_of(priced: &Graph, cycle: &Path) -> Ratio {
    let count = |is_counted: &dyn Fn(Edge) -> bool| cycle.edges.iter().filter(|&&edge| is_counted(edge)).count() as u64;
    Ratio::new(count(&Edge::is_flagged), count(&|edge| priced.label(edge).begins_passage))
}

/// Each starts at its least vertex, which is the nearest to the initial state.
fn cycles_among(arrivals: &[Option<(Vertex, Edge)>]) -> Vec<Path> {
    let before = |vertex: Vertex| arrivals[vertex as usize].map(|(source, _)| source);
    let mut cycles = Vec::new();
    // By vertex: where the walk backwards that first met it set out from.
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
