//! A scenario that has been checked.

use std::fmt;
use std::sync::Arc;

use super::config::ScenarioConfig;
use super::event_config::EventConfig;
use super::events::Event;
use super::file::ScenarioFile;
use super::resolve::Resolved;
use super::source::SourceMap;
use super::{baseline, writing};
use crate::model::{Catalog, InputError, Time};

/// A scenario that has been checked, with its files read. It is cheap to clone.
#[derive(Clone)]
pub struct Scenario {
    resolved: Arc<Resolved>,
    source: Arc<SourceMap>,
    seed: u64,
    /// Whether the caller wants 5-minute samples of the servers' traffic, even if no price needs them.
    samples_egress: bool,
}

impl Scenario {
    pub(super) fn new(resolved: Resolved, source: SourceMap) -> Self {
        Self {
            seed: resolved.file.seed,
            resolved: Arc::new(resolved),
            source: Arc::new(source),
            samples_egress: false,
        }
    }

    /// The same scenario with another seed.
    #[must_use]
    pub fn with_seed(&self, seed: u64) -> Self {
        Self { seed, ..self.clone() }
    }

    /// The same viewers with a plain player, which has no peers and no cache, measured from `warmup` on.
    pub(crate) fn without_peers(&self, warmup: Time) -> Self {
        Self { resolved: Arc::new(baseline::without_peers(&self.resolved, warmup)), ..self.clone() }
    }

    pub(crate) fn sampling_egress(self) -> Self {
        Self { samples_egress: true, ..self }
    }

    pub(crate) fn samples_egress(&self) -> bool {
        self.samples_egress || self.config().has_price() || !self.config().edges.is_empty()
    }

    /// The seed of every random stream.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The emulated time that a run takes, with its warm-up.
    pub fn duration(&self) -> Time {
        self.config().duration
    }

    /// What is allowed, but may not be what was meant.
    pub fn warnings(&self) -> &[String] {
        &self.resolved.warnings
    }

    /// The scenario as a file with every default filled in, which runs again as it is.
    pub fn to_toml(&self) -> String {
        writing::to_text(&self.to_table())
    }

    /// Likewise, with these events in place of its own.
    pub(crate) fn to_toml_with(&self, events: Vec<Event>) -> String {
        writing::to_text(&self.table_of(&ScenarioFile { events, ..self.resolved.file.clone() }))
    }

    pub(crate) fn to_table(&self) -> toml::Table {
        self.table_of(&self.resolved.file)
    }

    fn table_of(&self, file: &ScenarioFile) -> toml::Table {
        writing::to_table(file, self.seed, self.config().parts.discovery.uses_overlay)
    }

    pub(crate) fn config(&self) -> &ScenarioConfig {
        &self.resolved.config
    }

    pub(crate) fn events(&self) -> &[EventConfig] {
        &self.resolved.events
    }

    /// The titles that this seed draws.
    pub(crate) fn catalog(&self) -> Result<Catalog, InputError> {
        self.config().draw_catalog(self.seed).map_err(|invalid| self.source.locate(&invalid))
    }
}

impl fmt::Debug for Scenario {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scenario")
            .field("seed", &self.seed)
            .field("file", &self.resolved.file)
            .finish_non_exhaustive()
    }
}
