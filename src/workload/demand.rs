//! How views arise.

use std::cmp::Reverse;
use std::sync::Arc;

use super::behaviour::Seeking;
use super::life_cycle::LifeCycle;
use super::{Popularity, PopularityLaw, RankChanges, Ranking};
use crate::formats::{LoggedFetch, RequestTrace, ScheduledView};
use crate::model::{Catalog, Distribution, Frequency, Invalid, Random, Rate, Share, Time, TitleId};

const SHORTEST_TURN: Time = Time::from_millis(10);

/// What says when views begin.
#[derive(Clone, Debug)]
pub enum ViewSource {
    Idle(Distribution<Time>),
    Rate(Frequency),
    Slot(Time),
    LifeCycle(LifeCycle),
    Trace(RequestTrace),
}

impl ViewSource {
    /// Its key under `[demand]`.
    pub fn key(&self) -> &'static str {
        match self {
            Self::Idle(_) => "idle",
            Self::Rate(_) => "rate",
            Self::Slot(_) => "slot",
            Self::LifeCycle(_) => "life_cycle",
            Self::Trace(_) => "trace",
        }
    }

    pub fn trace(&self) -> Option<&RequestTrace> {
        if let Self::Trace(trace) = self { Some(trace) } else { None }
    }

    /// The pace of each of so many viewers.
    pub fn pace(&self, viewers: usize) -> Pace {
        match self {
            Self::Idle(idle) => Pace::closed(idle),
            Self::Rate(rate) => Pace::Poisson(rate.per_sec() / viewers as f64),
            Self::Slot(slot) => Pace::Slots(*slot),
            Self::LifeCycle(_) | Self::Trace(_) => Pace::Listed,
        }
    }
}

/// The `[demand]` table, resolved.
#[derive(Clone, Debug)]
pub struct DemandConfig {
    pub source: ViewSource,
    pub popularity: PopularityLaw,
    pub ranks: RankChanges,
    pub watch: Distribution<Share>,
    pub finish: Option<Share>,
    pub seek: Option<Seeking>,
    pub patience: Option<Distribution<Time>>,
}

impl DemandConfig {
    /// Refuses a rest with which viewers would give up and begin again, over and over, in no time.
    pub fn check_rest(&self, idle: &Distribution<Time>) -> Result<(), Invalid> {
        match &self.patience {
            Some(patience) if patience.typical() + idle.typical() < SHORTEST_TURN => Err(Invalid::new(
                "with this `idle` and this `demand.patience`, viewers would give up and begin again without end",
                format!("let the two add up to at least {SHORTEST_TURN}"),
            )
            .under("idle")),
            _ => Ok(()),
        }
    }

    /// The share of its title that a view plays, on average.
    pub fn watched(&self) -> f64 {
        let finish = self.finish.map_or(0.0, |share| share.0);
        finish + (1.0 - finish) * self.watch.typical().0
    }

    /// The time between reshuffles of the ranks, and their range. The nominal rate of views is
    /// that of so many viewers that are all online, and whose titles play for `length` with no stall.
    pub fn drift(&self, viewers: usize, length: Time) -> Option<(Time, usize)> {
        let RankChanges::Drift { every, range } = self.ranks else { return None };
        let views_a_second = match &self.source {
            ViewSource::Idle(idle) => {
                viewers as f64 / (idle.typical() + length.scaled(self.watched())).as_secs_f64()
            }
            ViewSource::Slot(slot) => viewers as f64 / slot.as_secs_f64(),
            ViewSource::Rate(rate) => rate.per_sec(),
            ViewSource::LifeCycle(_) | ViewSource::Trace(_) => return None,
        };
        Some((every.length(views_a_second), range.get()))
    }
}

/// When one peer's views begin.
#[derive(Clone, Debug, PartialEq)]
pub enum Pace {
    /// A rest after each view.
    Closed { idle: Distribution<Time>, mean: Time },
    /// So many a second, whatever the peer is doing.
    Poisson(f64),
    /// At each multiple of this time.
    Slots(Time),
    /// As its playlist says.
    Listed,
}

impl Pace {
    pub fn closed(idle: &Distribution<Time>) -> Self {
        Self::Closed { idle: idle.clone(), mean: idle.typical() }
    }
}

/// The demand on some peers, from some time on.
#[derive(Clone, Debug)]
pub struct Demand {
    pub popularity: Arc<Popularity>,
    pub ranking: Arc<Ranking>,
    pub pace: Pace,
    pub watch: Distribution<Share>,
    pub finish: Option<Share>,
}

impl Demand {
    /// The share of its title that a view plays.
    pub fn draw_watch(&self, random: &mut Random) -> f32 {
        let finishes = self.finish.is_some_and(|share| random.chance(share.0));
        if finishes { 1.0 } else { self.watch.sample(random).0 as f32 }
    }
}

/// A view that is about to begin.
#[derive(Clone, Copy, Debug)]
pub struct ViewRequest {
    pub title: TitleId,
    /// The title's rank at this moment, from 0.
    pub rank: u32,
    /// The share of the title to play; `None` leaves it to the demand.
    pub watch: Option<f32>,
    pub logged: Option<LoggedBounds>,
}

/// What holds a view to its course in a log.
#[derive(Clone, Copy, Debug)]
pub struct LoggedBounds {
    /// The block at which it begins, unless it is live.
    pub first: u32,
    /// How many blocks it fetches past its end.
    pub lead: u16,
    /// How many rungs it may choose from.
    pub rungs: u8,
}

impl LoggedBounds {
    fn of(logged: &LoggedFetch, id: TitleId, catalog: &Catalog) -> Self {
        let title = catalog.title(id);
        // A manifest's bitrate is a peak, and a log's may be that or the mean.
        let distance = |rung: usize, logged: Rate| {
            let rendition = catalog.title(catalog.rendition(id, rung));
            let off = |rate: Rate| (rate.bits_per_sec() / logged.bits_per_sec()).ln().abs();
            off(rendition.bitrate).min(off(rendition.average_bitrate()))
        };
        let nearest =
            |rate| (0..catalog.rungs(id)).min_by(|&a, &b| distance(a, rate).total_cmp(&distance(b, rate)));
        // A view's length is rounded up to blocks, so its lead is rounded down, but for a rounding error.
        let lead = logged.lead.as_secs_f64() / title.usual_block_time().as_secs_f64() + 1e-3;
        Self {
            first: title.block_at(logged.from + title.usual_block_time().scaled(0.5)),
            lead: lead as u16,
            rungs: logged.bitrate.and_then(nearest).map_or(u8::MAX, |rung| rung as u8 + 1),
        }
    }
}

/// Views that are known beforehand, dealt out to peers.
pub struct Playlists(std::vec::IntoIter<Vec<(Time, ViewRequest)>>);

impl Playlists {
    /// The trace's titles from most to least viewed.
    pub fn ranking(trace: &RequestTrace) -> Vec<TitleId> {
        let mut views = vec![0_u32; trace.titles.len()];
        for row in trace.rows.iter() {
            views[row.title.index()] += 1;
        }
        let mut by_rank: Vec<TitleId> = (0..views.len() as u32).map(TitleId).collect();
        by_rank.sort_by_key(|title| Reverse(views[title.index()]));
        by_rank
    }

    pub fn deal(views: &[ScheduledView], by_rank: &[TitleId], peers: usize, catalog: &Catalog) -> Self {
        let mut ranks = vec![0; by_rank.len()];
        for (title, rank) in by_rank.iter().zip(0..) {
            ranks[title.index()] = rank;
        }
        let mut by_peer = vec![Vec::new(); if views.is_empty() { 0 } else { peers }];
        for row in views.iter().rev() {
            // A view plays its share of the blocks, of which the last may be short.
            let title = catalog.title(row.title);
            let watch = row.watch.map(|watched| watched.share_of(title.usual_block_time() * title.blocks));
            let logged = row.logged.as_ref().map(|logged| LoggedBounds::of(logged, row.title, catalog));
            let request = ViewRequest { title: row.title, rank: ranks[row.title.index()], watch, logged };
            by_peer[row.peer as usize % peers].push((row.time, request));
        }
        Self(by_peer.into_iter())
    }

    /// The next peer's views, the last first.
    pub fn next_peer(&mut self) -> Vec<(Time, ViewRequest)> {
        self.0.next().unwrap_or_default()
    }
}
