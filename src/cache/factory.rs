//! Makes a policy's instances, and its planner.

use std::sync::Arc;

use super::policy::Policy;
use super::slots::LARGE_PAGE;
use crate::model::Catalog;
use crate::network::Service;

/// What a policy's own node is told when it starts.
#[derive(Debug)]
#[non_exhaustive]
pub struct PlannerSetup {
    /// The titles.
    pub catalog: Arc<Catalog>,
    /// Each title's share of the views when the run begins, or over the whole of a trace.
    /// The renditions of a title have equal parts of it.
    pub shares: Vec<f64>,
}

type MakePlanner = dyn Fn(&PlannerSetup) -> Box<dyn Service> + Send + Sync;

/// Makes a policy for each cache.
#[derive(Clone)]
pub struct PolicyFactory {
    policy: Arc<dyn Fn() -> Box<dyn Policy> + Send + Sync>,
    pub(crate) planner: Option<Arc<MakePlanner>>,
    pub(crate) keeps_history: bool,
    allows_unused_slots: bool,
}

impl PolicyFactory {
    /// For a policy that has no node of its own.
    pub fn new<P: Policy + 'static>(make: impl Fn() -> P + Send + Sync + 'static) -> Self {
        Self {
            policy: Arc::new(move || Box::new(make())),
            planner: None,
            keeps_history: false,
            allows_unused_slots: false,
        }
    }

    /// Gives the policy a node of its own, which events call "planner".
    #[must_use]
    pub fn with_planner<S: Service + 'static>(
        self,
        make: impl Fn(&PlannerSetup) -> S + Send + Sync + 'static,
    ) -> Self {
        Self { planner: Some(Arc::new(move |setup| Box::new(make(setup)))), ..self }
    }

    /// Has each peer remember which blocks it has fetched, so that the policy may
    /// [`place`](super::PolicyContext::place) one that is not in its cache.
    #[must_use]
    pub fn with_history(self) -> Self {
        Self { keeps_history: true, ..self }
    }

    /// Lets the cache set [slots](super::Entry::slot) aside for the neighbours of each block, which saves
    /// it about 20 bytes a block. It suits a policy that keeps little by slot, or whose blocks stay in runs.
    #[must_use]
    pub fn with_unused_slots(self) -> Self {
        Self { allows_unused_slots: true, ..self }
    }

    /// Titles of a few blocks would leave most of a large page unused.
    pub(crate) fn uses_large_pages(&self, catalog: &Catalog) -> bool {
        self.allows_unused_slots && catalog.blocks() >= catalog.titles().len() as u64 * u64::from(LARGE_PAGE)
    }

    pub(crate) fn policy(&self) -> Box<dyn Policy> {
        (self.policy)()
    }
}

impl std::fmt::Debug for PolicyFactory {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("PolicyFactory").finish_non_exhaustive()
    }
}
