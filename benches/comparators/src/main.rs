//! The flood of `examples/flood` on other engines: `comparators ENGINE PEERS QUERIES GAP_MS`.

mod callbacks;
mod flood;
#[path = "../../../examples/flood/graph.rs"]
mod graph;
mod heap;
mod paused;

use std::process::ExitCode;

use flood::{Answer, Flood};
use paused::Delay;

type Engine = fn(Flood) -> Answer;

const ENGINES: [(&str, Engine); 4] = [
    ("heap", heap::run),
    ("simcore", callbacks::run),
    ("paused", |flood| paused::run(flood, Delay::Sleeping)),
    ("paused-held", |flood| paused::run(flood, Delay::Held)),
];

fn parse(arguments: &[String]) -> Option<(Engine, Flood)> {
    let [engine, peers, queries, gap_ms] = arguments else { return None };
    let peers = peers.parse().ok().filter(|&peers| peers > 0)?;
    let flood = Flood { peers, queries: queries.parse().ok()?, gap_ms: gap_ms.parse().ok()? };
    Some((ENGINES.iter().find(|(name, _)| name == engine)?.1, flood))
}

fn main() -> ExitCode {
    let Some((engine, flood)) = parse(&Vec::from_iter(std::env::args().skip(1))) else {
        eprintln!("usage: comparators heap|simcore|paused|paused-held PEERS QUERIES GAP_MS");
        return ExitCode::from(2);
    };
    let Answer { messages, first_arrival_ms } = engine(flood);
    println!("messages={messages} first_arrival_ms={first_arrival_ms}");
    ExitCode::SUCCESS
}

#[test]
fn the_engines_agree_and_every_peer_passes_each_query_on_once() {
    let flood = Flood { peers: 300, queries: 30, gap_ms: 10 };
    // Every peer but the first leaves out the link that the query came by.
    let copies = graph::links(flood.peers).iter().map(Vec::len).sum::<usize>() as u64 - 299;
    let expected = (30 * copies, heap::run(flood).first_arrival_ms);
    for (name, engine) in ENGINES {
        let answer = engine(flood);
        assert_eq!((answer.messages, answer.first_arrival_ms), expected, "{name}");
    }
}
