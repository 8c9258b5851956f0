//! The `churn` key of a peer group.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize};

use super::inputs::{InputReader, ResolveError};
use crate::formats::{self, ChurnSource};
use crate::model::{Distribution, Invalid, Time, reread};
use crate::workload::{Arrivals, ChurnModel, Exit, PeriodLengths, Replacement, Start};

/// How peers come and go: by `online` and `offline` periods, a `trace`, `replace` or `arrivals`.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ChurnSettings {
    /// How long a peer stays.
    pub online: Option<Distribution<Time>>,
    /// How long a peer is away.
    pub offline: Option<Distribution<Time>>,
    /// A file of each node's online periods.
    pub trace: Option<ChurnSource>,
    /// Peers are now and then replaced by newcomers with empty caches.
    pub replace: Option<Replacement>,
    /// Viewers arrive, watch some titles, and leave for good.
    pub arrivals: Option<Arrivals>,
    /// How a peer goes.
    #[serde(default)]
    pub exit: Exit,
}

impl ChurnSettings {
    fn resolve(&self, starts: Start, reader: &mut InputReader) -> Result<ChurnModel, ResolveError> {
        match (&self.online, &self.offline, &self.trace, self.replace, self.arrivals) {
            (Some(online), Some(offline), None, None, None) => {
                let lengths = PeriodLengths::new(online.clone(), offline.clone())?;
                Ok(ChurnModel::Alternating(Arc::new(lengths), starts))
            }
            (None, None, Some(source), None, None) => {
                Ok(ChurnModel::Traced(reader.read("trace", &source.file, || formats::read_churn(source))?))
            }
            (None, None, None, Some(replacement), None) => Ok(ChurnModel::Replaced(replacement)),
            (None, None, None, None, Some(arrivals)) => Ok(ChurnModel::Arrivals(arrivals)),
            _ => Err(Invalid::new(
                "churn needs either `online` and `offline`, or one of `trace`, `replace` and `arrivals`",
                "give both periods, or one of the others alone, or write churn = \"none\"",
            )
            .into()),
        }
    }
}

#[derive(Clone, Debug, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum GroupChurn {
    Named(NamedChurn),
    Some(Box<ChurnSettings>),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum NamedChurn {
    /// Peers stay online.
    None,
    /// A peer comes when a view begins, and leaves when it ends, as a browser's tab does.
    Watching,
}

impl Default for GroupChurn {
    fn default() -> Self {
        Self::Named(NamedChurn::None)
    }
}

impl<'de> Deserialize<'de> for GroupChurn {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match toml::Value::deserialize(deserializer)? {
            value if value.as_str() == Some("none") => Ok(Self::default()),
            value if value.as_str() == Some("watching") => Ok(Self::Named(NamedChurn::Watching)),
            value if value.is_table() => reread(value).map(Self::Some),
            value => {
                let remedy =
                    "write \"none\", \"watching\", { online = …, offline = … } or { trace = \"FILE\" }";
                Err(Invalid::new(format!("{value} is not a kind of churn"), remedy).into_serde())
            }
        }
    }
}

impl GroupChurn {
    /// Whether a peer that comes online is a newcomer, rather than one that has been away.
    pub fn brings_newcomers(&self) -> bool {
        matches!(self, Self::Some(churn) if churn.replace.is_some() || churn.arrivals.is_some())
    }

    /// Whether a peer's cache outlasts being offline, unless its group says.
    pub fn keeps_caches(&self) -> bool {
        !self.brings_newcomers() && !matches!(self, Self::Named(NamedChurn::Watching))
    }

    /// A fault's key is relative to the group.
    pub fn resolve(
        &self,
        starts: Start,
        reader: &mut InputReader,
    ) -> Result<(ChurnModel, Exit), ResolveError> {
        if let Self::Named(NamedChurn::None) = self {
            return Ok((ChurnModel::None(starts), Exit::default()));
        }
        if starts != Start::Steady && !matches!(self, Self::Some(churn) if churn.online.is_some()) {
            return Err(Invalid::new("this kind of churn says who starts online", "remove `starts`")
                .under("starts")
                .into());
        }
        let Self::Some(churn) = self else { return Ok((ChurnModel::Watching, Exit::Leave)) };
        let model = churn.resolve(starts, reader).map_err(|error| error.under("churn"))?;
        Ok((model, churn.exit))
    }
}
