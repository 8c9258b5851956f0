//! Makes a bitrate rule for each view.

use std::sync::Arc;

use super::rule::BitrateRule;

/// Makes a bitrate rule for each view.
#[derive(Clone)]
pub struct RuleFactory {
    make: Arc<dyn Fn() -> Box<dyn BitrateRule> + Send + Sync>,
    pub(crate) named_rung: Option<(&'static str, usize)>,
}

impl RuleFactory {
    /// `make` is called when a view of a title with a ladder begins.
    pub fn new<R: BitrateRule + 'static>(make: impl Fn() -> R + Send + Sync + 'static) -> Self {
        Self { make: Arc::new(move || Box::new(make())), named_rung: None }
    }

    /// Says that the rule's setting `key` names a rung, so that `check` refuses a ladder without it.
    #[must_use]
    pub fn naming_rung(self, key: &'static str, rung: usize) -> Self {
        Self { named_rung: Some((key, rung)), ..self }
    }

    pub(crate) fn rule(&self) -> Box<dyn BitrateRule> {
        (self.make)()
    }
}

impl std::fmt::Debug for RuleFactory {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("RuleFactory").finish_non_exhaustive()
    }
}
