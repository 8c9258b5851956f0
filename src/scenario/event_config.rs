//! An event, checked against its scenario.

use super::config::ScenarioConfig;
use super::event_target::EventTarget;
use super::events::{Action, Event};
use super::load::Load;
use crate::model::{Catalog, Invalid, Time};
use crate::workload::{PopularityLaw, ViewSource};

/// An `[[events]]` table, resolved.
#[derive(Clone, Debug)]
pub struct EventConfig {
    pub written: Event,
    pub target: EventTarget,
    /// If the event sets one.
    pub popularity: Option<PopularityLaw>,
}

impl EventConfig {
    pub fn resolve(written: Event, config: &ScenarioConfig, catalog: &Catalog) -> Result<Self, Invalid> {
        written.check_keys_fit_action()?;
        let popularity = match written.popularity.clone() {
            Some(law) if law.drift.is_some() || law.rise_and_fall.is_some() => {
                return Err(Invalid::new("an event cannot change how ranks move", "set it under `[demand]`")
                    .under("popularity"));
            }
            Some(mut law) => Some(law.resolve_law().map_err(|invalid| invalid.under("popularity"))?),
            None => None,
        };
        let target = EventTarget::of(&written, config)?;
        let event = Self { written, target, popularity };
        event.check_choice()?;
        event.check_demand(config, catalog)?;
        if let Some(lasts) = event.written.lasts {
            lasts.at_least(event.written.spread().max(Time::from_millis(1)), "for")?;
        }
        Ok(event)
    }

    /// How many peers it chooses, if the action can apply to all of its group.
    pub fn reach(&self) -> f64 {
        if matches!(self.target, EventTarget::Sites(_) | EventTarget::Server(_)) {
            return 0.0;
        }
        let by_share = self.target.size() as f64 * self.written.share.map_or(1.0, |share| share.0);
        self.written.count.map_or(by_share, |count| count.0.into())
    }

    fn check_choice(&self) -> Result<(), Invalid> {
        let event = &self.written;
        let is_server = matches!(self.target, EventTarget::Server(_));
        let size = self.target.size();
        if is_server && (event.action == Action::FlashCrowd || event.sets_demand()) {
            fault("group", "a server watches nothing", "name a peer group")
        } else if is_server && event.share.is_some_and(|share| share.0 < 1.0) {
            fault("share", "there is only one such server", "remove `share`")
        } else if event.share.is_some() && event.count.is_some() {
            fault("count", "`share` and `count` exclude each other", "remove one")
        } else if event.count.is_some_and(|count| count.get() > size) {
            let message = match self.target {
                EventTarget::Sites(_) => "there are not that many such sites",
                EventTarget::SitePeers { .. } => "the site has not that many such peers",
                EventTarget::Peers(_) | EventTarget::Server(_) => "the group is not that large",
            };
            fault("count", message, &format!("give at most {size}, or use `share`"))
        } else {
            Ok(())
        }
    }

    fn check_demand(&self, config: &ScenarioConfig, catalog: &Catalog) -> Result<(), Invalid> {
        let event = &self.written;
        let titles = config.titles;
        if event.rate.is_some() && event.idle.is_some() {
            return fault("idle", "`rate` and `idle` exclude each other", "remove one");
        }
        if event.sets_demand() && !matches!(config.demand.source, ViewSource::Idle(_) | ViewSource::Rate(_)) {
            return fault(
                "action",
                "only a demand with `idle` or `rate` can be set",
                "use `flash-crowd` to add views to any other",
            );
        }
        if event.title.is_some_and(|rank| rank.get() > titles) {
            return fault(
                "title",
                "there is no title of that rank",
                &format!("give a rank from 1 to {titles}"),
            );
        }
        let source = match (&event.idle, event.rate) {
            (Some(idle), _) => {
                config.demand.check_rest(idle)?;
                ViewSource::Idle(idle.clone())
            }
            (None, Some(rate)) => ViewSource::Rate(rate),
            (None, None) => return Ok(()),
        };
        let mut load = Load::new(&source, self.reach().max(1.0), config, catalog);
        load.view = load.view.min(event.lasts.unwrap_or(Time::NEVER));
        load.check()
    }
}

fn fault(key: &str, message: &str, remedy: &str) -> Result<(), Invalid> {
    Err(Invalid::new(message, remedy).under(key))
}
