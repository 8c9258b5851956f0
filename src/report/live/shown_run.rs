//! What the dashboard shows: a run under way, or what is left of one.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use serde::Deserialize;

use super::snapshot::{LiveSnapshot, RowsSoFar, RunPace};
use crate::model::{Invalid, Time};
use crate::report::{SavedRun, run_page};
use crate::run::{Census, Error, PeerDetail, Results, Run};

/// Emulated seconds a second.
pub const SPEEDS: RangeInclusive<f64> = 1e-6..=1e9;
pub(super) const ROUND_SPEEDS: [u32; 10] = [1, 2, 5, 10, 30, 60, 120, 300, 1_000, 10_000];
/// A run that has fallen further behind its pace than this does not try to make up for it.
const MOST_BEHIND_S: f64 = 0.5;
/// With no look for this long, nobody is watching.
const UNWATCHED_AFTER: Duration = Duration::from_secs(10);
/// Queries wait at most this long for a pause to take effect.
const MOST_REST_WAIT: Duration = Duration::from_secs(5);

/// The fastest round speed at which a run takes two minutes.
pub fn watchable_speed(duration: Time) -> f64 {
    ROUND_SPEEDS
        .map(f64::from)
        .into_iter()
        .rfind(|speed| speed * 120.0 <= duration.as_secs_f64())
        .unwrap_or(1.0)
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Control {
    Paused(bool),
    Speed(f64),
    Event(toml::Table),
}

pub trait ShownRun {
    fn frame(&mut self) -> LiveSnapshot;
    fn census(&mut self) -> Census;
    fn portrait(&mut self, peer: u32) -> Option<PeerDetail>;
    fn scenario(&self) -> String;
    fn report(&self) -> Option<String>;
    fn control(&mut self, control: Control) -> Result<(), Invalid>;

    /// Whether it has just been paused, and nodes that were behind are still catching up with the others.
    fn is_coming_to_rest(&self) -> bool {
        false
    }
}

pub struct PacedRun {
    run: Run,
    pace: RunPace,
    /// The emulated time that the pace allows, and when that was worked out.
    allowed: Time,
    allowed_at: Instant,
    last_look: Option<Instant>,
    paused_at: Option<Instant>,
}

pub struct EndedRun {
    frame: LiveSnapshot,
    census: Census,
    /// Of the peers in the picture.
    portraits: BTreeMap<u32, PeerDetail>,
    scenario: String,
    report: String,
    /// How many events came from the page.
    pub injected: usize,
}

impl PacedRun {
    pub fn new(run: Run, speed: f64) -> Self {
        let pace =
            RunPace { speed, paused: false, real_clock: run.paces_itself(), ended: false, injected: 0 };
        Self { run, pace, allowed: Time::ZERO, allowed_at: Instant::now(), last_look: None, paused_at: None }
    }

    pub fn now(&self) -> Time {
        self.run.now()
    }

    pub fn is_waiting(&self) -> bool {
        self.now() >= self.allowed
    }

    /// Takes a step if the pace allows one, and says whether there is more to do.
    pub fn advance(&mut self) -> Result<bool, Error> {
        let elapsed = std::mem::replace(&mut self.allowed_at, Instant::now()).elapsed().as_secs_f64();
        let worth = |seconds: f64| Time::from_secs_f64(seconds * self.pace.speed);
        self.allowed = match self.pace {
            RunPace { paused: true, .. } => self.allowed,
            RunPace { real_clock: true, .. } => Time::NEVER,
            _ => (self.allowed + worth(elapsed)).min(self.now() + worth(MOST_BEHIND_S)),
        };
        if self.last_look.take_if(|look| look.elapsed() > UNWATCHED_AFTER).is_some() {
            self.run.remove_taps();
        }
        if self.is_waiting() { Ok(true) } else { self.run.step_towards(self.allowed) }
    }

    pub fn finish(mut self, name: &str) -> Result<(Results, EndedRun), Error> {
        let (census, picture, events) = (self.run.census(), self.run.picture(), self.run.events());
        let portraits = self.run.portraits(|peer| peer.index().is_multiple_of(picture.stride));
        let results = self.run.finish()?;
        let pace = RunPace { ended: true, ..self.pace };
        let mut frame = LiveSnapshot::new(
            pace,
            &census,
            picture,
            RowsSoFar {
                timeline: results.timeline(),
                edge_timeline: results.edge_timeline(),
                site_timeline: results.site_timeline(),
                rungs: results.rungs(),
            },
            &events,
        );
        frame.trouble.clone_from(&results.summary().trouble);
        let ended = EndedRun {
            frame,
            census,
            portraits,
            scenario: results.scenario_toml.clone(),
            report: run_page(name, &SavedRun::of(&results)),
            injected: self.pace.injected,
        };
        Ok((results, ended))
    }
}

impl ShownRun for PacedRun {
    fn frame(&mut self) -> LiveSnapshot {
        self.last_look = Some(Instant::now());
        let (census, picture) = (self.run.census(), self.run.picture());
        LiveSnapshot::new(
            self.pace,
            &census,
            picture,
            RowsSoFar {
                timeline: self.run.timeline(),
                edge_timeline: self.run.edge_timeline(),
                site_timeline: self.run.site_timeline(),
                rungs: self.run.rungs(),
            },
            &self.run.events(),
        )
    }

    fn census(&mut self) -> Census {
        self.run.census()
    }

    fn portrait(&mut self, peer: u32) -> Option<PeerDetail> {
        self.last_look = Some(Instant::now());
        self.run.portraits(|node| node.0 == peer).remove(&peer)
    }

    fn scenario(&self) -> String {
        self.run.scenario_toml()
    }

    fn report(&self) -> Option<String> {
        None
    }

    fn control(&mut self, control: Control) -> Result<(), Invalid> {
        match control {
            Control::Paused(paused) => {
                self.pace.paused = paused;
                self.paused_at = paused.then(Instant::now);
                self.allowed = self.run.frontier();
                if paused {
                    // The real clock keeps its pace, so that nodes that are behind need not wait to catch up.
                    return Ok(());
                }
            }
            Control::Speed(speed) if SPEEDS.contains(&speed) => self.pace.speed = speed,
            Control::Speed(_) => {
                let remedy = format!("give a number from {} to {}", SPEEDS.start(), SPEEDS.end());
                return Err(Invalid::new("there is no such speed", remedy));
            }
            Control::Event(table) => {
                // Even a paused run goes just past the event, so that its effect can be seen.
                self.allowed = self.allowed.max(self.run.inject(table)? + Time::from_nanos(1_000));
                self.pace.injected += 1;
            }
        }
        self.run.set_speed(self.pace.speed);
        Ok(())
    }

    fn is_coming_to_rest(&self) -> bool {
        !self.is_waiting() && self.paused_at.is_some_and(|at| at.elapsed() < MOST_REST_WAIT)
    }
}

impl ShownRun for EndedRun {
    fn frame(&mut self) -> LiveSnapshot {
        self.frame.clone()
    }

    fn census(&mut self) -> Census {
        self.census.clone()
    }

    fn portrait(&mut self, peer: u32) -> Option<PeerDetail> {
        self.portraits.get(&peer).cloned()
    }

    fn scenario(&self) -> String {
        self.scenario.clone()
    }

    fn report(&self) -> Option<String> {
        Some(self.report.clone())
    }

    fn control(&mut self, _: Control) -> Result<(), Invalid> {
        Err(Invalid::new("the run has ended", "start another"))
    }
}
