//! Wires a checked scenario into nodes, runs it, and returns results.

mod billing;
mod books;
mod census;
mod edges;
mod egress;
mod error;
mod event_runner;
mod failover;
mod folder;
mod interval;
mod lag;
mod peer_detail;
mod recorder;
mod results;
mod site_recorder;
mod steering;
mod swarm_sample;
#[cfg(test)]
mod tests;
mod timeline;
mod totals;
pub mod trouble;
mod wiring;

use std::time::Instant;

pub use census::{Census, SiteCounts};
pub use error::Error;
use event_runner::EventRunner;
pub use folder::{EDGE_TIMELINE, Folder, SITE_TIMELINE, as_text, draft, from_text, write_json};
pub use peer_detail::PeerDetail;
use recorder::Recorder;
pub use results::Results;
pub use swarm_sample::SwarmSample;
use wiring::Swarm;

use crate::model::Time;
use crate::runtime::Clock;
use crate::scenario::Scenario;
use crate::swarm::SwarmNode;

/// Runs a scenario to its end on the virtual clock.
///
/// # Errors
/// As [`Run::start`], [`Run::step`] and [`Run::finish`].
pub fn run(scenario: &Scenario) -> Result<Results, Error> {
    Run::start(scenario, Clock::default())?.complete()
}

/// A run under way, for a caller that chooses the clock, shows progress or stops early.
///
/// The `tracing` subscriber of the calling thread sees the spans and events of every thread.
pub struct Run {
    scenario: Scenario,
    clock: Clock,
    swarm: Swarm,
    event_runner: EventRunner,
    recorder: Recorder,
    started: Instant,
}

impl Run {
    /// Makes the nodes.
    ///
    /// # Errors
    /// If this seed draws an impossible title, or the system refuses a thread.
    pub fn start(scenario: &Scenario, clock: Clock) -> Result<Self, Error> {
        let started = Instant::now();
        let world = wiring::World::new(scenario)?;
        let mut swarm = wiring::wire(scenario, &world, clock)?;
        let recorder = Recorder::new(scenario, &world, &mut swarm);
        Ok(Self {
            scenario: scenario.clone(),
            clock,
            swarm,
            event_runner: EventRunner::new(scenario, world),
            recorder,
            started,
        })
    }

    /// The emulated time reached.
    pub fn now(&self) -> Time {
        self.swarm.now().min(self.scenario.duration())
    }

    /// What happens at the very last instant is part of the run.
    fn end(&self) -> Time {
        self.scenario.duration() + Time::from_nanos(1)
    }

    /// Runs for a fraction of a second, and says whether there is more to do.
    ///
    /// # Errors
    /// If a node panics or loops at one instant, as it may with a faulty policy.
    pub fn step(&mut self) -> Result<bool, Error> {
        self.step_towards(Time::NEVER)
    }

    /// Where the steps fall has no bearing on the results.
    pub(crate) fn step_towards(&mut self, limit: Time) -> Result<bool, Error> {
        let until = self.recorder.next_reading().min(self.event_runner.next_due()).min(self.end()).min(limit);
        let until = until.min(self.recorder.egress.next_sample());
        self.swarm.step(until).map_err(|failure| Error::of_node(failure, self.scenario.config()))?;
        if self.swarm.now() == self.recorder.egress.next_sample() {
            self.recorder.egress.sample(self.swarm.now(), &mut self.swarm);
        }
        if self.swarm.now() == self.recorder.next_reading() {
            self.recorder.read(self.swarm.now(), &mut self.swarm);
        }
        if self.swarm.now() == self.event_runner.next_due() {
            self.event_runner.run_due(&mut self.swarm);
            let nodes = &self.scenario.config().nodes;
            self.recorder
                .sites
                .set_rates(self.swarm.now(), |site| self.event_runner.links(nodes.site_link(site)));
        }
        Ok(self.swarm.now() < self.end())
    }

    /// Runs to the end.
    ///
    /// # Errors
    /// As [`Self::step`] and [`Self::finish`].
    pub fn complete(mut self) -> Result<Results, Error> {
        while self.step()? {}
        self.finish()
    }

    /// Ends the run where it is. Before its end, the summary says `complete: false`.
    ///
    /// # Errors
    /// If a node has failed since the last step, or the run's books do not balance, which is a bug in swarmlab.
    pub fn finish(mut self) -> Result<Results, Error> {
        self.swarm.stop().map_err(|failure| Error::of_node(failure, self.scenario.config()))?;
        let complete = self.swarm.now() == self.end();
        let now = self.now();
        self.swarm.visit(|_, host| {
            if let SwarmNode::Peer(peer) = &mut host.protocol {
                peer.conclude(now, host.interface.rates());
            }
        });
        self.recorder.egress.sample(now, &mut self.swarm);
        self.recorder.read(now, &mut self.swarm);
        let scenario_toml = self.scenario_toml();
        let finished = self.swarm.finish();
        let ending = results::RunEnd { clock: self.clock, complete, started: self.started, scenario_toml };
        let results =
            Results::gather(&self.scenario, self.event_runner.world(), &self.recorder, &finished, ending);
        books::check(results.summary(), &self.recorder, &self.event_runner.world().catalog, &finished, now)?;
        Ok(results)
    }
}

impl std::fmt::Debug for Run {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Run").field("clock", &self.clock).field("now", &self.now()).finish_non_exhaustive()
    }
}
