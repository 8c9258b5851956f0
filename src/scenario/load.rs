//! How many views a demand asks for, and the limits on that.

use super::config::ScenarioConfig;
use crate::model::{Catalog, Invalid, Time};
use crate::workload::{Popularity, ViewSource};

const MOST_VIEWS_A_SECOND: f64 = 1e6;
/// A peer looks through its views and transfers one by one, so its work grows with their square.
const MOST_VIEWS_A_PEER: f64 = 1_000.0;

/// A demand's averages, if every viewer is online and no view stalls.
pub struct Load {
    /// The key that sets the pace.
    key: &'static str,
    viewers: f64,
    pub views_a_second: f64,
    /// How long a view lasts, within the run.
    pub view: Time,
}

impl Load {
    pub fn of_demand(config: &ScenarioConfig, catalog: &Catalog) -> Self {
        Self::new(&config.demand.source, config.viewer_count() as f64, config, catalog)
    }

    pub fn new(source: &ViewSource, viewers: f64, config: &ScenarioConfig, catalog: &Catalog) -> Self {
        Self::of_views(view_length(config, catalog), source, viewers, config)
    }

    /// With the [`view_length`] known.
    pub fn of_views(view: Time, source: &ViewSource, viewers: f64, config: &ScenarioConfig) -> Self {
        let seconds = config.duration.as_secs_f64().max(1.0);
        let views_a_second = match source {
            ViewSource::Idle(idle) => viewers / (idle.typical() + view).as_secs_f64(),
            ViewSource::Rate(rate) => rate.per_sec(),
            ViewSource::Slot(slot) => viewers / slot.as_secs_f64(),
            ViewSource::LifeCycle(cycle) => {
                cycle.total(&Popularity::new(&config.demand.popularity, config.titles)) / seconds
            }
            ViewSource::Trace(trace) => {
                trace.rows.partition_point(|row| row.time <= config.duration) as f64 / seconds
            }
        };
        Self { key: source.key(), viewers, views_a_second, view }
    }

    /// Views under way, by Little's law.
    pub fn at_once(&self) -> f64 {
        self.views_a_second * self.view.as_secs_f64()
    }

    /// About how many blocks a whole run plays.
    pub fn blocks(config: &ScenarioConfig, catalog: &Catalog) -> f64 {
        let seconds = Self::of_demand(config, catalog).at_once() * config.duration.as_secs_f64();
        seconds / mean_block(catalog).as_secs_f64().max(1e-9)
    }

    pub fn check(&self) -> Result<(), Invalid> {
        let each = self.at_once() / self.viewers;
        let (message, remedy) = if self.views_a_second > MOST_VIEWS_A_SECOND {
            (
                format!("more than {MOST_VIEWS_A_SECOND} views would begin each second"),
                "leave more time between views, or use fewer peers".to_owned(),
            )
        } else if each > MOST_VIEWS_A_PEER {
            (
                format!("each peer would play {each:.0} views at once"),
                format!("keep that to {MOST_VIEWS_A_PEER}, with more peers, fewer views or shorter titles"),
            )
        } else {
            return Ok(());
        };
        Err(Invalid::new(message, remedy).under(self.key))
    }
}

fn mean_block(catalog: &Catalog) -> Time {
    catalog.mean_length().scaled(catalog.titles().len() as f64 / catalog.blocks() as f64)
}

/// A view plays at least one block.
pub fn view_length(config: &ScenarioConfig, catalog: &Catalog) -> Time {
    let length = catalog.mean_length();
    let block = mean_block(catalog);
    let usual = length.scaled(config.demand.watched());
    let traced = config.demand.source.trace().map(|trace| {
        let seconds = trace.rows.iter().map(|row| {
            let length = catalog.title(row.title).length();
            row.watch.map_or(usual, |watched| length.scaled(watched.share_of(length).into())).as_secs_f64()
        });
        Time::from_secs_f64(seconds.sum::<f64>() / trace.rows.len() as f64)
    });
    traced.unwrap_or(usual).max(block).min(config.duration)
}
