//! The memory models, which say when a write takes effect.

use crate::input::{InputError, Named};
use serde::{Deserialize, Serialize};
use std::fmt;
use strum::{IntoStaticStr, VariantArray};

/// A memory model, which says when a write becomes visible to other processes.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    Hash,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    IntoStaticStr,
    VariantArray,
)]
#[strum(serialize_all = "lowercase")]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum MemoryModel {
    /// Sequential consistency: a write takes effect at once.
    #[default]
    Sc,
    /// Total store order, as on x86: a write waits in its writer's store buffer, which is flushed in order.
    Tso,
    /// Partial store order: like `Tso`, except that only writes to the same cell must be flushed in order.
    Pso,
}

impl Named for MemoryModel {
    const NOUN: &'static str = "memory model";

    fn hint_for_unsupported(typed: &str) -> Option<String> {
        let typed = typed.trim().to_lowercase();
        let is_weaker = WEAKER_MODEL_PREFIXES.iter().any(|prefix| typed.starts_with(prefix));
        is_weaker.then(|| format!("the choices are sc, tso and pso, of which pso is the weakest. {WEAKER_HARDWARE}"))
    }
}

/// The prefixes of the names of processors and languages whose memory models are weaker than PSO.
const WEAKER_MODEL_PREFIXES: &[&str] = &[
    "arm", "aarch", "risc", "rv", "power", "ppc", "alpha", "itanium", "ia64", "rmo", "c1", "c2", "c++", "cpp", "rc11",
    "rust", "java", "linux", "lkmm", "relaxed", "weak",
];

const WEAKER_HARDWARE: &str =
    "ARM, RISC-V and C11 allow more reorderings than PSO, so fences that are enough under PSO may not be enough there.";

/// A memory model, together with the capacity of its store buffers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "WrittenConsistency")]
pub struct Consistency {
    model: MemoryModel,
    /// The most writes that a store buffer holds. It is 0 under `Sc`, and only then.
    buffer: u8,
}

/// A [`Consistency`] as it is read from a file, before it has been checked.
#[derive(Deserialize)]
struct WrittenConsistency {
    model: MemoryModel,
    buffer: Option<u64>,
}

impl TryFrom<WrittenConsistency> for Consistency {
    type Error = InputError;

    fn try_from(written: WrittenConsistency) -> Result<Consistency, InputError> {
        Consistency::new(written.model, written.buffer)
    }
}

impl Consistency {
    pub const SEQUENTIAL: Consistency = Consistency { model: MemoryModel::Sc, buffer: 0 };
    pub const USUAL_BUFFER: u8 = 4;
    pub const LARGEST_BUFFER: u8 = 200;

    /// `buffer` is the most writes that a store buffer holds. It is ignored under `Sc`.
    pub fn new(model: MemoryModel, buffer: Option<u64>) -> Result<Consistency, InputError> {
        match buffer.unwrap_or(Self::USUAL_BUFFER.into()).try_into() {
            _ if model == MemoryModel::Sc => Ok(Consistency::SEQUENTIAL),
            Ok(buffer @ 1..=Self::LARGEST_BUFFER) => Ok(Consistency { model, buffer }),
            _ => Err(InputError::new(format!("a buffer must hold from 1 to {} writes", Self::LARGEST_BUFFER))),
        }
    }

    pub fn with_usual_buffer(model: MemoryModel) -> Consistency {
        Consistency::new(model, None).expect("the usual size is allowed")
    }

    #[inline]
    pub fn model(self) -> MemoryModel {
        self.model
    }

    /// Returns the capacity of a store buffer, or `None` under `Sc`.
    #[inline]
    pub fn buffer(self) -> Option<u8> {
        self.has_buffers().then_some(self.buffer)
    }

    #[inline]
    pub fn has_buffers(self) -> bool {
        self.model != MemoryModel::Sc
    }

    /// Whether a write or an RMW can take effect before an older write of the same process to another cell.
    #[inline]
    pub fn reorders_writes(self) -> bool {
        self.model == MemoryModel::Pso
    }

    pub fn is_sequential(&self) -> bool {
        !self.has_buffers()
    }

    /// Returns the sentence that must accompany a verdict of "holds" or a set of fences under this model. Only PSO
    /// has one, because a reader may mistake the weakest model here for the weakest model of real hardware.
    pub fn weaker_hardware_note(self) -> Option<&'static str> {
        (self.model == MemoryModel::Pso).then_some(WEAKER_HARDWARE)
    }

    /// Returns the command that verifies a lock under this model, such as `rmrsim verify --memory tso`.
    pub fn verify_command(self) -> String {
        let flag = if self.has_buffers() { format!(" --memory {}", self.model.name()) } else { String::new() };
        format!("rmrsim verify{flag}")
    }

    /// Describes the capacity of the buffers, as in `with up to 4 buffered writes`.
    pub fn buffer_phrase(self) -> String {
        format!("with up to {}", crate::vocabulary::counted(self.buffer, "buffered write"))
    }

    /// Describes the model with its capacity, as in `TSO, with up to 4 buffered writes`.
    pub fn in_full(self) -> String {
        if self.has_buffers() { format!("{self}, {}", self.buffer_phrase()) } else { self.to_string() }
    }
}

/// Writes the name of the model without the capacity, in a form that can follow the word "under".
impl fmt::Display for Consistency {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self.model {
            MemoryModel::Sc => "sequential consistency",
            MemoryModel::Tso => "TSO",
            MemoryModel::Pso => "PSO",
        })
    }
}
