//! The library's interface to `prove`: the options and the result of an attempt to bound a lock's cost for every N.

use super::verify_enums::SearchLimit;
use crate::crosscheck::{CheckedProof, CheckedProofs, ProofStatus};
use crate::history::Witness;
use crate::machine::Machine;
use crate::prove::Bound;
use crate::report::ProofReport;
use crate::results::Cost;
use crate::spec::MemoryModel;
use std::time::Duration;

/// The options of [`Lock::prove_with`](crate::Lock::prove_with).
///
/// ```
/// use rmrsim::{Lock, Machine, ProofStatus, ProveOptions};
/// use std::time::Duration;
///
/// let options = ProveOptions::new(&Machine::load("dsm")?).max_time(Duration::from_secs(600));
/// let proof = Lock::load("mcs")?.prove_with(&options)?;
/// assert_eq!((proof.status(), proof.limit()), (ProofStatus::Proved, None));
/// # Ok::<(), rmrsim::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct ProveOptions {
    pub(super) machine: Machine,
    pub(super) memory: MemoryModel,
    pub(super) max_time: Option<Duration>,
    pub(super) asks_stalls: bool,
}

impl ProveOptions {
    /// Asks for a proof on `machine`, with the defaults of the command line.
    pub fn new(machine: &Machine) -> ProveOptions {
        ProveOptions { machine: machine.clone(), memory: MemoryModel::Sc, max_time: None, asks_stalls: false }
    }

    /// Sets the memory model. By default it is sequential consistency.
    pub fn memory(mut self, model: MemoryModel) -> Self {
        self.memory = model;
        self
    }

    /// Sets whether to bound the [stalls](Proof::stalls) too, which is off by default. It is an error to ask for them
    /// with store buffers, or of a recoverable lock, whose proofs cover crashes.
    pub fn stalls(mut self, is_wanted: bool) -> Self {
        self.asks_stalls = is_wanted;
        self
    }

    /// Makes the attempt return after this long with what is settled by then: see [`Proof::limit`]. The search that
    /// was in progress goes on in the background until its own budget is spent.
    pub fn max_time(mut self, time: Duration) -> Self {
        self.max_time = Some(time);
        self
    }
}

/// What [`Lock::prove`](crate::Lock::prove) established of the RMRs of a passage on one machine.
/// [`Proof::stalls`] gives another `Proof`, which is about the stalls.
///
/// ```
/// use rmrsim::{Cost, Lock, Machine, ProofStatus};
///
/// let dsm = Machine::load("dsm")?;
/// let proof = Lock::load("yang-anderson")?.prove(&dsm)?;
/// let bound = proof.bound().unwrap();
/// assert_eq!((bound.to_string(), bound.at(1024)), ("10 * log2_ceil(N)".to_owned(), Some(100)));
/// assert!(proof.is_tight());
///
/// let proof = Lock::load("clh")?.prove(&Machine::load("cc")?)?;
/// assert_eq!(proof.bound().unwrap().as_number(), Some(5));
///
/// let proof = Lock::load("clh")?.prove(&dsm)?;
/// assert_eq!(proof.status(), ProofStatus::Unbounded);
/// let (cost, witness) = proof.history().unwrap();
/// assert!(cost == Cost::Unbounded && witness.replays()?);
/// assert!(proof.to_text().contains("Busy[pred] has no home"));
/// # Ok::<(), rmrsim::Error>(())
/// ```
pub struct Proof {
    checked: CheckedProofs,
    stalls: Option<Box<Proof>>,
}

impl Proof {
    pub(super) fn new(rmrs: CheckedProofs, stalls: Option<CheckedProofs>) -> Proof {
        Proof { checked: rmrs, stalls: stalls.map(|checked| Box::new(Proof { checked, stalls: None })) }
    }

    fn only(&self) -> &CheckedProof {
        &self.checked.proofs[0]
    }

    /// What was established of the stalls of a passage, if [`ProveOptions::stalls`] asked for that.
    ///
    /// ```
    /// use rmrsim::{Lock, Machine, ProveOptions};
    ///
    /// let proof = Lock::load("mcs")?.prove_with(&ProveOptions::new(&Machine::load("dsm")?).stalls(true))?;
    /// let bound = proof.stalls().unwrap().bound().unwrap();
    /// assert_eq!((bound.to_string(), bound.at(64)), ("2 * N - 2".to_owned(), Some(126)));
    /// # Ok::<(), rmrsim::Error>(())
    /// ```
    pub fn stalls(&self) -> Option<&Proof> {
        self.stalls.as_deref()
    }

    /// Whether a bound was proved, the cost was shown to be unbounded, or neither.
    pub fn status(&self) -> ProofStatus {
        self.only().status()
    }

    /// The most RMRs, or stalls, of any passage, for every N that the lock allows and any number of passages.
    ///
    /// The bound is for the memory model that was asked for. It may not hold under another, nor with crashes unless the
    /// lock is recoverable.
    pub fn bound(&self) -> Option<&Bound> {
        self.only().bound()
    }

    /// Whether [`Proof::history`] pays exactly the bound, at the N of that history.
    pub fn is_tight(&self) -> bool {
        self.only().tight_histories().next().is_some()
    }

    /// An expensive history that a quick search found at a small N, with what one passage of it pays.
    pub fn history(&self) -> Option<(Cost, &Witness)> {
        let history = self.only().best_history()?;
        Some((history.cost.map_or(Cost::Unbounded, Cost::Finite), &history.witness))
    }

    /// Returns [`SearchLimit::Time`] if [`ProveOptions::max_time`] cut the attempt short.
    /// Any bound and history that were found by then are still valid.
    pub fn limit(&self) -> Option<SearchLimit> {
        self.checked.ran_out_of_time.then_some(SearchLimit::Time)
    }

    /// The proof, or what defeats it, as `rmrsim prove` prints it. The wording may change.
    pub fn to_text(&self) -> String {
        ProofReport { checked: &self.checked, sizes: &[] }.to_text()
    }

    /// Returns a message if a history paid more than the bound. That is a bug in rmrsim, and the bound is withdrawn.
    pub fn dispute(&self) -> Option<&str> {
        self.only().dispute()
    }
}
