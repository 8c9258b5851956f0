//! A bitrate rule that is a Python class.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use swarmlab::plugin::{BitrateRule, BlockDownload, RuleContext, RungChoice, Time};

use crate::hooks::PartInstance;

/// What a player knows when it chooses the rung of a segment. Times are in seconds.
#[pyclass(frozen, get_all, module = "swarmlab")]
pub struct View {
    /// The emulated time.
    now: f64,
    /// The segment's position in the title, from 0.
    index: u32,
    /// How long the segment plays.
    plays: f64,
    /// Each rung's nominal bitrate in bit/s, from the lowest up.
    bitrates: Vec<f64>,
    /// The segment's size in bytes at each rung.
    sizes: Vec<u64>,
    /// How many peers are known to hold the segment at each rung.
    holders: Vec<usize>,
    /// How long play can go on with what the player has.
    buffered: f64,
    /// The scenario's `player.buffer`.
    buffer_cap: f64,
    /// The rung that the player last asked for.
    last_rung: Option<usize>,
    /// False until play starts, and during a seek.
    has_started: bool,
    /// Whether the title is still being produced.
    is_live: bool,
}

/// What a player has measured of one segment. Times are in seconds.
#[pyclass(frozen, get_all, module = "swarmlab")]
pub struct Download {
    /// Its rung, from 0.
    rung: usize,
    /// Its size in bytes.
    size: u64,
    /// From its first request to its last byte.
    elapsed: f64,
    /// From its first request to its first byte.
    first_byte: Option<f64>,
    /// Its size over the elapsed time, in bit/s.
    throughput: f64,
}

impl View {
    fn of(cx: &RuleContext<'_>) -> Self {
        let rungs = || 0..cx.rungs();
        Self {
            now: cx.now().as_secs_f64(),
            index: cx.index(),
            plays: cx.block_time().as_secs_f64(),
            bitrates: rungs().map(|rung| cx.bitrate(rung).bits_per_sec()).collect(),
            sizes: rungs().map(|rung| cx.rendition(rung).block_size(cx.index()).bytes()).collect(),
            holders: rungs()
                .map(|rung| cx.holders(rung).map_or(0, |it| it.holding(cx.index()).count()))
                .collect(),
            buffered: cx.buffered().as_secs_f64(),
            buffer_cap: cx.buffer_cap().as_secs_f64(),
            last_rung: cx.last_rung(),
            has_started: cx.has_started(),
            is_live: cx.is_live(),
        }
    }
}

pub struct PythonRule(pub PartInstance);

impl BitrateRule for PythonRule {
    fn choose(&mut self, cx: &RuleContext<'_>) -> RungChoice {
        let rung = self.0.call("choose", None, |method| {
            let answer = method.call1((View::of(cx),))?;
            answer.extract().ok().filter(|&rung| rung < cx.rungs()).ok_or_else(|| {
                let top = cx.rungs() - 1;
                PyValueError::new_err(format!("`choose` returned {answer:?}; return a rung from 0 to {top}"))
            })
        });
        RungChoice::new(rung.expect("a class without `choose` is refused"))
    }

    fn on_download(&mut self, download: &BlockDownload) {
        self.0.call("downloaded", None, |method| {
            let download = Download {
                rung: download.rung,
                size: download.size.bytes(),
                elapsed: download.elapsed.as_secs_f64(),
                first_byte: download.first_byte.map(Time::as_secs_f64),
                throughput: download.throughput(Time::ZERO).bits_per_sec(),
            };
            method.call1((download,)).map(drop)
        });
    }
}
