//! The `[demand]` table.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::inputs::{InputReader, ResolveError};
use crate::formats::{self, RequestSource};
use crate::model::{CatalogSettings, Distribution, Frequency, Invalid, LiveSchedule, Period, Share, Time};
use crate::workload::{
    DemandConfig, LifeCycleSettings, PopularityLaw, PopularitySettings, RankChanges, Seeking, ViewSource,
};

/// Who watches what, and when. Give one of `idle`, `rate`, `slot`, `life_cycle` and `trace`.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct DemandSettings {
    /// How views spread over titles. A trace brings its own.
    pub popularity: Option<PopularitySettings>,
    /// The think time: how long a peer waits before its first view, and between two views.
    pub idle: Option<Distribution<Time>>,
    /// Views arrive as a Poisson process, each at a random peer.
    pub rate: Option<Frequency>,
    /// Every peer begins a view at each multiple of this time.
    pub slot: Option<Period>,
    /// Each title gets its views in a burst after it appears.
    pub life_cycle: Option<LifeCycleSettings>,
    /// An access log, or a table of views with columns for time, peer and title.
    pub trace: Option<RequestSource>,
    /// The share of its title that a view plays, rounded up to whole blocks.
    #[serde(default = "whole")]
    pub watch: Distribution<Share>,
    /// The share of views that play to the end, whatever `watch` says.
    pub finish: Option<Share>,
    /// Viewers seek within their titles.
    pub seek: Option<Seeking>,
    /// A viewer gives up a view when one start, seek or stall has taken this long. By default none does.
    pub patience: Option<Distribution<Time>>,
}

fn whole() -> Distribution<Share> {
    Distribution::Fixed(Share(1.0))
}

impl DemandSettings {
    /// Checks the table, reads its trace, and fills in the default popularity.
    pub fn resolve(
        &mut self,
        live: Option<LiveSchedule>,
        reader: &mut InputReader,
    ) -> Result<DemandConfig, ResolveError> {
        self.check()?;
        let source = self.resolve_source(reader)?;
        let (popularity, ranks) = if let ViewSource::Trace(_) = source {
            (PopularityLaw::default(), RankChanges::Fixed)
        } else {
            let settings = self.popularity.get_or_insert_default();
            let under = |invalid: Invalid| invalid.under("popularity");
            (settings.resolve_law().map_err(under)?, settings.resolve_ranks(live).map_err(under)?)
        };
        let config = DemandConfig {
            source,
            popularity,
            ranks,
            watch: self.watch.clone(),
            finish: self.finish,
            seek: self.seek.clone(),
            patience: self.patience.clone(),
        };
        if let ViewSource::Idle(idle) = &config.source {
            config.check_rest(idle)?;
        }
        Ok(config)
    }

    fn check(&self) -> Result<(), Invalid> {
        let sources = [
            ("idle", self.idle.is_some()),
            ("rate", self.rate.is_some()),
            ("slot", self.slot.is_some()),
            ("life_cycle", self.life_cycle.is_some()),
            ("trace", self.trace.is_some()),
        ];
        let given: Vec<&str> = sources.into_iter().filter(|(_, given)| *given).map(|(key, _)| key).collect();
        if let [first, second, ..] = given[..] {
            return Err(Invalid::new(format!("`{first}` and `{second}` exclude each other"), "remove one")
                .under(second));
        }
        if self.watch.typical().0 == 0.0 {
            return Err(Invalid::new("views would play nothing", "give a share above 0").under("watch"));
        }
        if self.life_cycle.is_some() && self.popularity.as_ref().is_some_and(|law| law.drift.is_some()) {
            return Err(Invalid::new("titles with a life cycle keep their ranks", "remove `drift`")
                .under("popularity.drift"));
        }
        Ok(())
    }

    fn resolve_source(&self, reader: &mut InputReader) -> Result<ViewSource, ResolveError> {
        if let Some(idle) = &self.idle {
            Ok(ViewSource::Idle(idle.clone()))
        } else if let Some(rate) = self.rate {
            Ok(ViewSource::Rate(rate))
        } else if let Some(slot) = self.slot {
            Ok(ViewSource::Slot(slot.0))
        } else if let Some(cycle) = &self.life_cycle {
            Ok(ViewSource::LifeCycle(cycle.resolve().map_err(|invalid| invalid.under("life_cycle"))?))
        } else if let Some(source) = &self.trace {
            let paths = source.file.named();
            let missing = paths.iter().find(|path| !path.exists()).unwrap_or(&paths[0]);
            Ok(ViewSource::Trace(reader.read("trace", missing, || formats::read_requests(source))?))
        } else {
            let remedy = "add `idle`, `rate` or `trace`, such as idle = { exponential = \"10 min\" }";
            Err(Invalid::new("nothing says when views begin", remedy).into())
        }
    }

    /// Drops the keys for which a trace brings its own values, and warns of each.
    pub fn drop_traced_keys(&mut self, catalog: &mut CatalogSettings, warnings: &mut Vec<String>) {
        if self.trace.is_none() {
            return;
        }
        let unused = |key| format!("`{key}` is not used: the trace says which titles are watched");
        if catalog.titles.take().is_some() {
            warnings.push(unused("catalog.titles"));
        }
        if catalog.live.is_some() && (catalog.length.take().is_some() | catalog.size.take().is_some()) {
            warnings
                .push("`catalog.length` is not used: a trace's live titles last through the run".to_owned());
        }
        if self.popularity.take().is_some() {
            warnings.push(unused("demand.popularity"));
        }
    }
}
