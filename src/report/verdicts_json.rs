//! Writes the result of an exhaustive search as JSON. `docs/reference/formats.md` describes each key. A key may be
//! added, but never renamed or removed.

use super::text::{line_json, without_nulls};
use super::verdicts::Verdicts;
use crate::input::Named;
use crate::verify::{Growth, GrowthKind, Reduction, ShiftedCounters, SortOfIndices};
use serde_json::{Value, json};

impl Verdicts<'_> {
    pub fn to_json(&self) -> String {
        let (definition, result) = (&self.program.definition, &self.search.result);
        let is_endless = |growth: &&Growth| growth.kind == GrowthKind::Endless;
        let costs = self.costs_json();
        let mut json = json!({
            "lock": definition.name(),
            "n": self.program.n(),
            "passages": result.passages,
            "states": result.states,
            "properties": self.properties_json(),
            "worst_rmr": costs["worst_rmr"],
            "worst_rmr_lines": costs["worst_rmr_lines"],
            "machines": costs["machines"],
            "set": self.program.settings,
            "claims": definition.claim_names(),
            "provenance": definition.provenance().map(|provenance| provenance.sourcing.name()),
            "exit_steps": result.exit_steps,
            "doorway_steps": result.doorway_steps,
            "growing": result.growth.as_ref().filter(is_endless).map(|growth| &growth.variable),
            "fault": self.fault(),
            "stopped_by": result.limit.map(<&str>::from),
            "memory": self.program.consistency.model().name(),
            "wide_range": result.growth.as_ref().filter(|growth| !is_endless(growth)).map(|growth| &growth.variable),
            "unreached_wraps": Vec::from_iter(result.unreached_wraps.iter().map(|wrap| &wrap.variable)),
            "notes": self.caveats(),
            "broken_invariant": self.broken_invariant_json(),
            "symmetry": result.reduction.as_ref().map(|reduction| self.symmetry_json(reduction)),
            "up_to": self.bounded().map(|bounded| bounded.bounded_json()),
        });

        // The remaining keys appear only where they apply.
        self.add_buffer_keys(&mut json, &costs);
        if self.program.placement().shares_lines() {
            json["shared_lines"] = json!(true);
        }
        let stated = definition.disruptions_to_state(self.program.disruptions);
        if let Some(aborts) = stated.aborts {
            json["aborts"] = json!(aborts);
            json["abort_steps"] = json!(result.abort_steps);
        }
        json["crashes"] = json!(stated.crashes);
        let optional = ["worst_rmr_by_mode", "amortized_rmr", "worst_stalls", "worst_stalls_lines"];
        optional.iter().for_each(|&key| json[key] = costs[key].clone());
        format!("{:#}\n", without_nulls(without_nulls(json, &["crashes"]), &optional))
    }

    fn properties_json(&self) -> Value {
        self.shown_properties().into_iter().map(|shown| (shown.name, shown.verdict.name())).collect()
    }

    fn broken_invariant_json(&self) -> Option<Value> {
        let broken = self.broken_invariant()?;
        let mut json = line_json(&self.program.definition, broken.line);
        json["message"] = json!(broken.description);
        Some(json)
    }

    fn symmetry_json(&self, reduction: &Reduction) -> Value {
        let indices = |sort: &SortOfIndices| json!({ "count": sort.count, "arrays": sort.arrays });
        let counters = |group: &ShiftedCounters| json!({ "variables": group.names, "period": group.period });
        json!({
            "processes": reduction.processes,
            "indices": Value::from_iter(reduction.indices.iter().map(indices)),
            "counters": Value::from_iter(reduction.counters.iter().map(counters)),
            "ruled_out_by": reduction.among_processes.map(|it| line_json(&self.program.definition, it.line)),
            "message": self.symmetry_note(),
        })
    }

    fn bounded_json(&self) -> Value {
        let costs = self.costs_json();
        let mut json = json!({
            "passages": self.search.result.passages,
            "states": self.search.result.states,
            "properties": self.properties_json(),
            "worst_rmr": costs["worst_rmr"],
            "worst_stalls": costs["worst_stalls"],
        });
        self.add_buffer_keys(&mut json, &costs);
        without_nulls(json, &["worst_stalls"])
    }

    fn add_buffer_keys(&self, json: &mut Value, costs: &Value) {
        if let Some(buffer) = self.program.consistency.buffer() {
            json["buffer"] = json!(buffer);
            json["buffer_filled"] = json!(self.search.result.buffer_filled);
            json["worst_fences"] = costs["worst_fences"].clone();
        }
    }
}
