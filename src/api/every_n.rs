//! The library's interface to `verify -n all`: what was established of a lock for every N.

use super::verify_enums::{SearchLimit, Verdict};
use crate::crosscheck::{EveryN, Finding, SizeSearch};
use crate::history::Witness;
use crate::machine::Machine;
use crate::prove::Bound;
use crate::report::EveryNReport;
use crate::spec::Property;
use crate::verify::Topic;
use crate::vocabulary::CostMetric;

/// What [`Lock::verify_for_every_n`](crate::Lock::verify_for_every_n) established.
///
/// ```
/// use rmrsim::{Lock, Machine, Property, Verdict, VerifyOptions};
///
/// let options = VerifyOptions::new(&Machine::load("cc")?).properties([Property::MutualExclusion]).worst_case(false);
/// let verdicts = Lock::load("mcs")?.verify_for_every_n(&options)?;
/// assert_eq!(verdicts.verdict(Property::MutualExclusion), Verdict::Holds);
///
/// let verdicts = Lock::load("check-then-set")?.verify_for_every_n(&options)?;
/// assert_eq!(verdicts.violated_at(Property::MutualExclusion), Some(2));
/// assert!(verdicts.violation(Property::MutualExclusion).unwrap().replays()?);
/// # Ok::<(), rmrsim::Error>(())
/// ```
pub struct EveryNVerdicts(pub(super) EveryN);

impl EveryNVerdicts {
    /// Whether `property` holds for every N that the lock allows, with unlimited passages and no fault.
    pub fn verdict(&self, property: Property) -> Verdict {
        self.verdict_on(Topic::Property(property))
    }

    /// Whether lockout freedom holds for every N, for the passages in the mode with this name.
    pub fn lockout_freedom_in(&self, mode: &str) -> Verdict {
        self.lockout_topic(mode).map_or(Verdict::NotApplicable, |topic| self.verdict_on(topic))
    }

    /// A history that locks out a passage in the mode with this name.
    pub fn lockout_in(&self, mode: &str) -> Option<&Witness> {
        self.witness(self.lockout_topic(mode)?)
    }

    /// The least N at which a search found `property` violated.
    pub fn violated_at(&self, property: Property) -> Option<u32> {
        self.0.violation(Topic::Property(property)).map(SizeSearch::n)
    }

    /// A history that violates `property` at that N.
    pub fn violation(&self, property: Property) -> Option<&Witness> {
        self.witness(Topic::Property(property))
    }

    /// A history in which the lock faults.
    pub fn fault(&self) -> Option<&Witness> {
        self.witness(Topic::Fault)
    }

    /// A sentence that says why `property` is undecided, if it is. The wording may change.
    pub fn reason(&self, property: Property) -> Option<String> {
        if let Finding::Undecided(reason) = self.0.finding(Topic::Property(property)) { Some(reason) } else { None }
    }

    /// The greatest N whose search has finished. That search may have bounded the passages.
    pub fn searched_up_to(&self) -> Option<u32> {
        self.0.searched_up_to()
    }

    /// The limit that ended the searches while some property was still open, if one did.
    pub fn limit(&self) -> Option<SearchLimit> {
        self.0.stopped.map(|(_, limit)| SearchLimit::of(limit))
    }

    /// The most RMRs of any passage on `machine` for every N, if the worst case was asked for and a bound was proved.
    pub fn bound_on(&self, machine: &Machine) -> Option<&Bound> {
        self.bound(CostMetric::Rmrs, machine)
    }

    /// The most stalls of any passage on `machine` for every N, if the [stalls](crate::VerifyOptions::stalls) were
    /// asked for and a bound was proved.
    pub fn stall_bound_on(&self, machine: &Machine) -> Option<&Bound> {
        self.bound(CostMetric::Stalls, machine)
    }

    /// The verdicts as `rmrsim verify -n all` prints them. The wording may change.
    pub fn to_text(&self) -> String {
        EveryNReport(&self.0).to_text()
    }

    /// A sentence for each proof that a history refuted, and for each history that the simulator did not confirm.
    /// Each is a bug in rmrsim.
    pub fn disputes(&self) -> Vec<String> {
        self.0.disputes()
    }

    fn bound(&self, metric: CostMetric, machine: &Machine) -> Option<&Bound> {
        self.0.bounds_on(metric)?.proofs.iter().find(|proof| proof.machine == *machine)?.bound()
    }

    fn lockout_topic(&self, mode: &str) -> Option<Topic> {
        self.0.setup.definition.mode_named(mode).map(Topic::LockoutIn)
    }

    fn verdict_on(&self, topic: Topic) -> Verdict {
        match self.0.finding(topic) {
            Finding::Holds => Verdict::Holds,
            Finding::ViolatedAt(_) => Verdict::Violated,
            Finding::Undecided(_) => Verdict::Undecided,
            Finding::NotApplicable => Verdict::NotApplicable,
        }
    }

    fn witness(&self, topic: Topic) -> Option<&Witness> {
        Some(&self.0.violation(topic)?.search.replayed(topic)?.witness)
    }
}
