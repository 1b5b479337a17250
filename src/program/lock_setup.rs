//! A lock together with everything that decides its histories, except the number of processes.

use super::Program;
use super::interpreter_instructions::prepare;
use crate::input::InputError;
use crate::lang::{Definition, FencePlan, Settings};
use crate::spec::{Consistency, DisruptionOptions, Disruptions, Property};
use std::sync::Arc;

/// A lock with its params, its memory model, and the signals and crashes that its histories may have.
///
/// Every command builds one, and compiles it at each N that it needs. The methods that build one check that these
/// choices go together, so no later code has to.
#[derive(Clone, Debug)]
pub struct Setup {
    pub definition: Arc<Definition>,
    pub settings: Settings,
    pub consistency: Consistency,
    pub disruptions: Disruptions,
    /// How the fences differ from those in the lock's text.
    fences: FencePlan,
}

impl Setup {
    /// Sets up a lock under sequential consistency, with the signals and crashes that its text calls for.
    pub fn new(definition: Arc<Definition>, settings: Settings) -> Setup {
        let disruptions = definition.disruptions(DisruptionOptions::default());
        Setup { definition, settings, consistency: Consistency::SEQUENTIAL, disruptions, fences: FencePlan::default() }
    }

    /// Replaces the memory model, the signals and the crashes. It is an error to have both crashes and store buffers.
    pub fn with_model(&self, consistency: Consistency, options: DisruptionOptions) -> Result<Setup, InputError> {
        let disruptions = self.definition.disruptions(options);
        disruptions.check_under(consistency)?;
        Ok(Setup { consistency, disruptions, ..self.clone() })
    }

    /// Replaces the memory model, and turns crashes off if the new model has store buffers.
    pub fn under(&self, consistency: Consistency) -> Setup {
        let crashes = if consistency.has_buffers() { 0 } else { self.disruptions.crashes };
        Setup { consistency, disruptions: Disruptions { crashes, ..self.disruptions }, ..self.clone() }
    }

    /// Adds and removes fences. A witness of the result cannot be saved, because no text has those fences.
    pub fn with_fences(&self, fences: &FencePlan) -> Setup {
        Setup { fences: fences.clone(), ..self.clone() }
    }

    /// Compiles the lock for `n` processes. Whether that succeeds depends only on the lock, its params and `n`.
    pub fn compile(&self, n: u32) -> Result<Program, InputError> {
        let code =
            self.definition.compile(n, &self.settings, self.consistency.has_buffers().then_some(&self.fences))?;
        let prepared = [true, false].map(|skips_queue_returns| prepare(&code.instructions, skips_queue_returns));
        Ok(Program { setup: self.clone(), code, prepared, counted_part: None })
    }

    /// Whether `property` means anything for this lock, under this memory model and with these crashes.
    pub fn applies(&self, property: Property) -> bool {
        let has_crashes = self.disruptions.has_crashes();
        self.definition.applies(property)
            && match property {
                Property::Linearizability => !has_crashes && !self.consistency.has_buffers(),
                Property::Fcfs => !has_crashes,
                Property::CsReentry => has_crashes,
                _ => true,
            }
    }

    /// Fails if worst-case stalls cannot be asked about with this memory model or these disruptions.
    pub fn check_stalls_are_modelled(&self) -> Result<(), InputError> {
        let (feature, hint) = if self.consistency.has_buffers() {
            ("store buffers", "ask for them under sequential consistency")
        } else if self.disruptions.has_crashes() {
            ("crashes", "turn crashes off, as with --crashes 0")
        } else {
            return Ok(());
        };
        Err(InputError::new(format!("worst-case stalls are not modelled with {feature}")).hint(hint))
    }

    /// Says why `property` does not apply here although it applies to the lock, as in `with crashes`.
    pub fn why_not_applicable(&self, property: Property) -> Option<String> {
        match property {
            _ if self.applies(property) || !self.definition.applies(property) => None,
            Property::CsReentry => Some("without crashes".to_owned()),
            _ if self.disruptions.has_crashes() => Some("with crashes".to_owned()),
            _ => Some(format!("under {}", self.consistency)),
        }
    }

    /// The properties that the lock claims and that apply here.
    pub fn claims(&self) -> Vec<Property> {
        self.definition.claims().into_iter().filter(|&claim| self.applies(claim)).collect()
    }

    /// Names the signals and crashes after a comma, as in `, with signals`. It is empty if neither matters to the lock.
    pub fn disruptions_phrase(&self) -> String {
        self.definition.disruptions_phrase(self.disruptions)
    }
}
