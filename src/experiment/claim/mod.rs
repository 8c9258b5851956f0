//! Claims: words, whose they are, and the conditions under which they hold.

mod comparison;
mod condition;
mod selector;

use serde::Deserialize;

use super::choice::{AlternativeId, ModellingChoice, alternatives_of};
use super::findings::ClaimSource;
use super::location::SourceLocation;
use crate::model::InputError;
pub use comparison::{Comparison, Operand, Reference};
use condition::Condition;
pub use selector::ClaimScope;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WrittenClaim {
    pub claim: String,
    source: Option<ClaimSource>,
    pub section: Option<String>,
    pub paper: Option<String>,
    /// The first release's way to say `source = "ours"`.
    #[serde(default)]
    ours: bool,
    choices: Option<Vec<String>>,
    sweep: Option<String>,
    conditions: Vec<Condition>,
}

/// What each condition of a claim comes to. None is empty.
pub type Conditions = Vec<Vec<Comparison>>;

pub struct Claim {
    pub written: WrittenClaim,
    pub conditions: Conditions,
    /// The same conditions under each alternative that bears on it.
    pub alternatives: Vec<(AlternativeId, Conditions)>,
}

impl WrittenClaim {
    pub fn source(&self) -> ClaimSource {
        self.source.unwrap_or(if self.ours { ClaimSource::Ours } else { ClaimSource::Paper })
    }

    /// Whether it has a key that the first release's files lack, along with `source`.
    pub fn is_about_a_paper(&self) -> bool {
        self.source.is_some() || self.section.is_some() || self.choices.is_some()
    }

    pub fn check_source(&self, location: &SourceLocation) -> Result<(), InputError> {
        let has_section = self.section.as_ref().is_some_and(|section| !section.trim().is_empty());
        match self.source {
            None if !self.ours => Err(location.error(
                "this claim does not say whose it is",
                "add `source = \"paper\"` with its `section` if the paper measured it, or else `source = \"ours\"`",
            )),
            Some(ClaimSource::Paper) if self.ours => {
                Err(location.at("ours").error("`ours` contradicts `source`", "remove `ours`"))
            }
            Some(ClaimSource::Paper) if !has_section => Err(location.at("source").error(
                "this claim does not say where the paper measured it",
                "add its section or figure, as in `section = \"§4.1, Fig. 2\"`",
            )),
            _ => Ok(()),
        }
    }

    /// The conditions under each alternative are still about the sweeps' own cells.
    pub fn check(
        self,
        location: &SourceLocation,
        choices: &[ModellingChoice],
        scope: &mut ClaimScope<'_>,
    ) -> Result<Claim, InputError> {
        if self.conditions.is_empty() {
            return Err(location.at("conditions").error("this claim has no conditions", "add at least one"));
        }
        let mut conditions = Vec::new();
        for (position, condition) in self.conditions.iter().enumerate() {
            let own = location.at("conditions").at(position);
            let sweep = match &condition.sweep {
                Some(name) => scope.sweep(Some(name), &own)?,
                None => scope.sweep(self.sweep.as_deref(), location)?,
            };
            conditions.push(condition.expand(sweep, &own, scope)?);
        }
        let ids = alternatives_of(self.choices.as_deref(), choices, &location.at("choices"))?;
        let alternatives = ids.into_iter().map(|id| (id, conditions.clone())).collect();
        Ok(Claim { written: self, conditions, alternatives })
    }
}
