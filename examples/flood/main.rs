//! A protocol of your own on the bare runtime: queries flood a random graph.
//!
//! `cargo run --release --example flood 1000 200 10 1`

mod graph;
mod peers;

use std::num::{NonZeroU32, NonZeroUsize};

use clap::Parser;
use swarmlab::runtime::{Failure, Threads};

/// Floods queries through a random graph, and counts the copies.
#[derive(Parser)]
struct Arguments {
    peers: NonZeroU32,
    queries: u32,
    /// Milliseconds from one query to the next.
    gap_ms: u32,
    threads: NonZeroUsize,
}

fn main() -> Result<(), Failure> {
    let Arguments { peers, queries, gap_ms, threads } = Arguments::parse();
    let (messages, first_arrival_ms) = peers::flood(peers.get(), queries, gap_ms, Threads::Exactly(threads))?;
    println!("messages={messages} first_arrival_ms={first_arrival_ms}");
    Ok(())
}
