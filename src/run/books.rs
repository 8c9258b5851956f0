//! The checks that every run makes of itself.

use super::Error;
use super::recorder::Recorder;
use crate::metrics::{Blocks, Messages, Summary};
use crate::model::Catalog;
use crate::runtime::Host;
use crate::swarm::Member;

pub fn check(
    summary: &Summary,
    recorder: &Recorder,
    catalog: &Catalog,
    nodes: &[Host<Member>],
) -> Result<(), Error> {
    if recorder.measuring_since.is_some() {
        balance(&summary.blocks, recorder.totals.opened - recorder.unsettled as i64, &summary.messages)?;
    }
    for (node, host) in nodes.iter().enumerate() {
        if host.interface.overdrawn() {
            return Err(Error::Books(format!("a link of node {node} carried more than its rate")));
        }
        let Member::Peer(peer) = &host.protocol else { continue };
        // Weighed afresh, rather than by the store's own running sum.
        let store = peer.store();
        if store.blocks().map(|block| store.weight(catalog.block_size(block))).sum::<u64>() > store.limit() {
            return Err(Error::Books(format!("the cache of peer {node} is over its capacity")));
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

#[test]
fn a_block_or_a_message_that_has_vanished_fails_the_run() {
    let blocks = Blocks { own: 1, peers: 2, origin: 3, missed: 4, ..Blocks::default() };
    let messages = Messages { sent: 6, delivered: 3, dropped: 2, in_flight: 1, ..Messages::default() };
    assert!(balance(&blocks, 10, &messages).is_ok());
    assert!(balance(&blocks, 11, &messages).is_err());
    assert!(balance(&blocks, 10, &Messages { sent: 7, ..messages }).is_err());
}
