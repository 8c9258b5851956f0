//! The flood of `examples/flood` on other engines: `comparators ENGINE PEERS QUERIES GAP_MS`.

mod callbacks;
mod flood;
#[path = "../../../examples/flood/graph.rs"]
mod graph;
mod heap;
mod paused;

use std::process::ExitCode;

use flood::{Answer, Flood};

type Engine = fn(Flood) -> Answer;

const ENGINES: [(&str, Engine); 3] =
    [("simcore", callbacks::run), ("heap", heap::run), ("paused", paused::run)];

fn parse(arguments: &[String]) -> Option<(Engine, Flood)> {
    let [engine, peers, queries, gap_ms] = arguments else { return None };
    let peers = peers.parse().ok().filter(|&peers| peers > 0)?;
    let flood = Flood { peers, queries: queries.parse().ok()?, gap_ms: gap_ms.parse().ok()? };
    Some((ENGINES.iter().find(|(name, _)| name == engine)?.1, flood))
}

fn main() -> ExitCode {
    let Some((engine, flood)) = parse(&Vec::from_iter(std::env::args().skip(1))) else {
        eprintln!("usage: comparators simcore|heap|paused PEERS QUERIES GAP_MS");
        return ExitCode::from(2);
    };
    let Answer { messages, first_arrival_ms } = engine(flood);
    println!("messages={messages} first_arrival_ms={first_arrival_ms}");
    ExitCode::SUCCESS
}

#[test]
fn every_engine_gives_the_known_answer_of_the_dense_flood() {
    for (name, engine) in ENGINES {
        let answer = engine(Flood { peers: 1_000, queries: 200, gap_ms: 10 });
        assert_eq!((answer.messages, answer.first_arrival_ms), (995_000, 89_264_271), "{name}");
    }
}
