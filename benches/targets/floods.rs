//! The runtime alone, against other engines.

use crate::bench::Bench;
use crate::line::{Line, Target};
use crate::process::{Took, measure};
use crate::{Row, row};

#[derive(Clone, Copy)]
pub struct Flood {
    peers: u32,
    queries: u32,
    gap_ms: u32,
    messages: u32,
    first_arrival_ms: u64,
}

const SPARSE: Flood = Flood::new([100, 2_000, 1_000], 962_000, 57_566_161);
pub const DENSE: Flood = Flood::new([1_000, 200, 10], 995_000, 89_264_271);
const LARGE: Flood = Flood::new([100_000, 10, 10], 4_999_830, 756_234_552);
const MILLION: Flood = Flood::new([1_000_000, 2, 10], 9_999_958, 1_801_920_398);

#[derive(Clone, Copy)]
pub enum Engine {
    Threads(u32),
    /// By its name in `benches/comparators`.
    Other(&'static str),
}

impl Flood {
    const fn new([peers, queries, gap_ms]: [u32; 3], messages: u32, first_arrival_ms: u64) -> Self {
        Self { peers, queries, gap_ms, messages, first_arrival_ms }
    }

    pub fn events(self) -> f64 {
        f64::from(self.messages + self.queries)
    }

    pub fn on(self, engine: Engine, bench: &Bench) -> Took {
        let size = [self.peers, self.queries, self.gap_ms].map(|number| number.to_string());
        let took = match engine {
            Engine::Threads(threads) => measure(bench.flood().args(size).arg(threads.to_string())),
            Engine::Other(name) => measure(bench.comparators().arg(name).args(size)),
        };
        let answer = format!("messages={} first_arrival_ms={}", self.messages, self.first_arrival_ms);
        assert_eq!(took.printed.trim_end(), answer, "an engine has the wrong answer");
        took
    }

    fn against_others(self, bench: &Bench, simcore: Target, paused: Target) -> Vec<Line> {
        let [a, b, c, d] = ["simcore", "paused", "paused-held", "heap"].map(Engine::Other);
        let rounds = bench.alternate([Engine::Threads(1), a, b, c, d], |it| self.on(it, bench).seconds);
        let ratio = |what, sides: [usize; 2], target| {
            Line::ratio(what, rounds.iter().map(|it| sides.map(|side| it[side])), "s", target)
        };
        vec![
            ratio("time on one thread ÷ SimCore's", [0, 1], simcore),
            ratio("time on Tokio's paused clock ÷ on one thread", [2, 0], paused),
            ratio("likewise, with a timer for each peer and not for each message", [3, 0], Target::None),
            ratio("time on one thread ÷ a bare heap's", [0, 4], Target::None),
        ]
    }
}

pub fn rows() -> Vec<Row> {
    vec![
        row("flood/sparse", |it| SPARSE.against_others(it, Target::AtMost(0.7), Target::AtLeast(8.0))),
        row("flood/dense", |it| DENSE.against_others(it, Target::AtMost(0.18), Target::AtLeast(5.0))),
        row("flood/large", |it| LARGE.against_others(it, Target::AtMost(0.24), Target::None)),
        row("threads/flood", |bench| {
            let rounds = bench.alternate([1, 2], |threads| LARGE.on(Engine::Threads(threads), bench).seconds);
            vec![Line::ratio(
                "the large flood: time on one thread ÷ on two",
                rounds,
                "s",
                Target::AtLeast(1.5),
            )]
        }),
        row("memory/flood", |bench| {
            let megabytes = MILLION.on(Engine::Threads(1), bench).megabytes;
            vec![Line::of("the million flood, once: peak memory", [megabytes], "MB", Target::AtMost(2_000.0))]
        }),
    ]
}
