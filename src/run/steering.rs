//! Changes to a run under way.

use super::Run;
use crate::metrics::{EdgeRow, RungRow, SiteRow, TimelineRow};
use crate::model::{Invalid, Time, read_settings};
use crate::runtime::Clock;
use crate::scenario::{Event, EventConfig};

impl Run {
    /// Adds an `[[events]]` table that has no `at`, and says when it will happen.
    ///
    /// It is due after all that has been handled, and is numbered after the scenario's own events.
    /// So a run that has it from the start chooses the same nodes, and does the same.
    pub(crate) fn inject(&mut self, mut table: toml::Table) -> Result<Time, Invalid> {
        let at = Time::from_millis(self.swarm.frontier().as_nanos() / 1_000_000 + 1);
        if table.insert("at".to_owned(), at.to_string().into()).is_some() {
            return Err(Invalid::new("an injected event happens now", "remove `at`"));
        }
        if at >= self.scenario.duration() {
            return Err(Invalid::new("the run is at its end", "start another"));
        }
        let event: Event = read_settings(table.into())?;
        let event = EventConfig::resolve(event, self.scenario.config(), &self.event_runner.world().catalog)?;
        self.event_runner.add(event);
        Ok(at)
    }

    /// The scenario's events, and then those injected.
    pub(crate) fn events(&self) -> Vec<Event> {
        self.event_runner.events().iter().map(|event| event.written.clone()).collect()
    }

    /// The scenario that repeats this run.
    pub(crate) fn scenario_toml(&self) -> String {
        self.scenario.to_toml_with(self.events())
    }

    pub(crate) fn rungs(&self) -> &[RungRow] {
        &self.recorder.timeline.rungs
    }

    pub(crate) fn timeline(&self) -> &[TimelineRow] {
        self.recorder.timeline.rows()
    }

    pub(crate) fn edge_timeline(&self) -> &[EdgeRow] {
        &self.recorder.edges.rows
    }

    pub(crate) fn site_timeline(&self) -> &[SiteRow] {
        &self.recorder.sites.rows
    }

    /// The time that every node must reach before the run stands still: a step may leave some ahead of others.
    pub(crate) fn frontier(&self) -> Time {
        self.swarm.frontier()
    }

    /// Whether its steps take their time, so that nobody else need pace it.
    pub(crate) fn paces_itself(&self) -> bool {
        matches!(self.clock, Clock::Real(..))
    }

    /// Has the real clock go on at this speed, and forgive any pause since the last step.
    pub(crate) fn set_speed(&mut self, speed: f64) {
        self.swarm.set_speed(speed);
    }
}
