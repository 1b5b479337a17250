//! Stores the full definitions of a sweep's locks and machines, so that they can be run again without their files.

use crate::input::InputError;
use crate::lang::{Definition, Settings, StoredSource};
use crate::machine::Machine;
use crate::program::Setup;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// A lock with values for its params, and the name by which results know it.
#[derive(Debug)]
pub struct ConfiguredLock {
    /// The name of the lock in rows and plots, which is unique within a sweep.
    pub label: String,
    /// The lock under sequential consistency. Each run chooses its own memory model, signals and crashes.
    pub setup: Setup,
    /// The hash of the lock's definition. Every row records it, so that a later change to the lock can be detected.
    pub digest: String,
}

impl ConfiguredLock {
    pub fn new(label: String, setup: Setup) -> ConfiguredLock {
        ConfiguredLock { label, digest: setup.definition.digest(), setup }
    }

    /// Returns the built-in name or the path that opens the lock's file again.
    pub fn source(&self) -> &str {
        self.setup.definition.files()[0].reference()
    }

    pub fn stored(&self) -> StoredLock {
        StoredLock {
            label: self.label.clone(),
            digest: self.digest.clone(),
            set: self.setup.settings.clone(),
            sources: self.setup.definition.stored_sources(),
        }
    }
}

/// A [`ConfiguredLock`] with its source text, as `sweep.json` stores it.
#[derive(Clone, Serialize, Deserialize)]
pub struct StoredLock {
    pub label: String,
    pub digest: String,
    pub set: Settings,
    pub sources: Vec<StoredSource>,
}

/// The locks and machines that a sweep's rows name.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Inventory {
    pub locks: Vec<StoredLock>,
    pub machines: Vec<Machine>,
}

impl Inventory {
    pub fn lock(&self, label: &str) -> Option<&StoredLock> {
        self.locks.iter().find(|lock| lock.label == label)
    }

    pub fn machine(&self, name: &str) -> Option<&Machine> {
        self.machines.iter().find(|machine| machine.name == name)
    }

    /// Parses the stored source of the lock with this label, so that the lock can be run again.
    pub fn load_lock(&self, label: &str) -> Result<ConfiguredLock, InputError> {
        let Some(stored) = self.lock(label) else {
            return Err(InputError::new(format!("the source of `{label}` is not among the saved results")));
        };
        let definition = Definition::from_stored(&stored.sources)?;
        Ok(ConfiguredLock::new(stored.label.clone(), Setup::new(Arc::new(definition), stored.set.clone())))
    }
}
