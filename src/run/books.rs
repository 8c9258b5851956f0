//! The checks that every run makes of itself.

use super::Error;
use super::recorder::Recorder;
use crate::metrics::{Blocks, Counters, Messages, Summary, Tally};
use crate::model::{Catalog, Time};
use crate::runtime::Finished;
use crate::swarm::{EdgeServer, SwarmHost, SwarmNode};

pub fn check(
    summary: &Summary,
    recorder: &Recorder,
    catalog: &Catalog,
    finished: &Finished<SwarmHost>,
    now: Time,
) -> Result<(), Error> {
    if recorder.measuring_since.is_some() {
        balance(&summary.blocks, recorder.totals.opened - recorder.unsettled as i64, &summary.messages)?;
    }
    balance_views(&recorder.totals.all)?;
    balance_views(&recorder.ever.tally)?;
    balance_bytes(&recorder.ever, bytes_in_flight(finished, now))?;
    for (node, host) in finished.nodes.iter().enumerate() {
        if host.interface.overdrawn()
            || matches!(&host.protocol, SwarmNode::SiteLink(link) if link.overdrawn())
        {
            return Err(Error::Books(format!("a link of node {node} carried more than its rate")));
        }
        let store = match &host.protocol {
            SwarmNode::Peer(peer) => Some(peer.store()),
            SwarmNode::Server(server) => server.as_edge().and_then(EdgeServer::store),
            SwarmNode::SiteLink(_) => None,
        };
        let Some(store) = store else { continue };
        // Weighed afresh, rather than by the store's own running sum.
        if store.blocks().map(|block| store.weight(catalog.block_size(block))).sum::<u64>() > store.limit() {
            return Err(Error::Books(format!("the cache of node {node} is over its capacity")));
        }
    }
    Ok(())
}

/// `wanted` is counted where blocks enter a buffer, and `blocks` where they are settled.
fn balance(blocks: &Blocks, wanted: i64, messages: &Messages) -> Result<(), Error> {
    let settled = blocks.own + blocks.peers + blocks.origin + blocks.missed;
    if u64::try_from(wanted) != Ok(settled) {
        return Err(Error::Books(format!("{wanted} blocks were wanted, but {settled} were settled")));
    }
    let found = messages.delivered + messages.dropped + messages.in_flight;
    if messages.sent != found {
        return Err(Error::Books(format!(
            "{} messages were sent, but {found} are accounted for",
            messages.sent
        )));
    }
    Ok(())
}

/// A view is counted where it begins, and again where it ends.
fn balance_views(tally: &Tally) -> Result<(), Error> {
    let ended = tally.endings.total();
    if tally.views != ended {
        return Err(Error::Books(format!("{} views began, but {ended} ended", tally.views)));
    }
    Ok(())
}

/// Bytes that have been counted as sent, and that no receiver has counted yet. A server counts
/// as it sends, and a peer when an upload ends.
fn bytes_in_flight(finished: &Finished<SwarmHost>, now: Time) -> u64 {
    let mut bytes = finished.undelivered.iter().map(|delivery| delivery.carried_bytes()).sum();
    for host in &finished.nodes {
        bytes += host.interface.arrived_bytes();
        bytes += match &host.protocol {
            SwarmNode::Peer(_) => 0,
            SwarmNode::Server(_) => host.interface.uploads(now).map(|(.., sent)| sent.bytes()).sum(),
            SwarmNode::SiteLink(link) => link.arrived_bytes(),
        };
    }
    bytes
}

/// Senders count what they send, and receivers what they take or waste.
fn balance_bytes(ever: &Counters, in_flight: u64) -> Result<(), Error> {
    let sent = ever.tally.origin_sent_bytes + ever.edges_sent_bytes + ever.peers_sent_bytes;
    let received =
        ever.tally.origin_bytes + ever.tally.peer_bytes + ever.pushed_bytes + ever.edges_fetched_bytes;
    // What a view kept of a transfer that broke off is among both the received and the wasted.
    let found = received + ever.traffic.wasted_bytes + in_flight - ever.tally.resumed_bytes;
    if sent != found {
        return Err(Error::Books(format!("{sent} bytes were sent, but {found} are accounted for")));
    }
    Ok(())
}

#[test]
fn a_view_or_a_byte_that_has_vanished_fails_the_run() {
    let mut ever = Counters::default();
    (ever.tally.views, ever.tally.endings.finished, ever.tally.endings.never_started) =
        (3, 2.into(), 1.into());
    (ever.tally.origin_sent_bytes, ever.tally.origin_bytes, ever.traffic.wasted_bytes) = (10, 6, 3);
    assert!(balance_views(&ever.tally).is_ok() && balance_bytes(&ever, 1).is_ok());
    ever.tally.views += 1;
    assert!(balance_views(&ever.tally).is_err() && balance_bytes(&ever, 0).is_err());
}

#[test]
fn a_block_or_a_message_that_has_vanished_fails_the_run() {
    let blocks = Blocks { own: 1, peers: 2, origin: 3, missed: 4, ..Blocks::default() };
    let messages = Messages { sent: 6, delivered: 3, dropped: 2, in_flight: 1, ..Messages::default() };
    assert!(balance(&blocks, 10, &messages).is_ok());
    assert!(balance(&blocks, 11, &messages).is_err());
    assert!(balance(&blocks, 10, &Messages { sent: 7, ..messages }).is_err());
}
