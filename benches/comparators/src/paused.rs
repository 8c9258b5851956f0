//! A Tokio task for each peer, on Tokio's paused clock. A peer holds each copy until it is due,
//! which is quicker than a sleeping task for each.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio::time::{Instant, sleep, timeout_at};

use crate::flood::{Answer, Flood, NOBODY, Peer};

/// When it is due, its sender and its query. `None` ends the peer.
type Mail = Option<(u64, u32, u32)>;

/// The paused clock gets this far only when no peer has anything left to do.
const AFTERWARDS: Duration = Duration::from_secs(365 * 86_400);

pub fn run(flood: Flood) -> Answer {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().start_paused(true).build();
    runtime.expect("a runtime can be made").block_on(async {
        let (senders, mailboxes): (Vec<_>, Vec<_>) = (0..flood.peers).map(|_| unbounded_channel()).unzip();
        let (senders, start) = (Arc::<[_]>::from(senders), Instant::now());
        let spawn = |(me, (peer, mailbox))| tokio::spawn(serve(me, peer, mailbox, senders.clone(), start));
        let tasks: Vec<_> = (0..).zip(flood.make_peers().zip(mailboxes)).map(spawn).collect();
        flood.starts().for_each(|(ms, peer, query)| post(&senders[peer as usize], Some((ms, NOBODY, query))));
        sleep(AFTERWARDS).await;
        senders.iter().for_each(|sender| post(sender, None));
        let mut answers = Vec::new();
        for task in tasks {
            answers.push(task.await.expect("no peer panics"));
        }
        answers.into_iter().sum()
    })
}

async fn serve(
    me: u32,
    mut peer: Peer,
    mut mailbox: UnboundedReceiver<Mail>,
    senders: Arc<[UnboundedSender<Mail>]>,
    start: Instant,
) -> Answer {
    let mut held = BinaryHeap::<Reverse<(u64, u32, u32)>>::new();
    loop {
        let mail = match held.peek() {
            Some(&Reverse((ms, ..))) => timeout_at(start + Duration::from_millis(ms), mailbox.recv()).await,
            None => Ok(mailbox.recv().await),
        };
        match mail.map(Option::flatten) {
            Ok(Some(copy)) => held.push(Reverse(copy)),
            Ok(None) => return peer.answer,
            Err(_) => {
                let Reverse((now, from, query)) = held.pop().expect("it waited for this copy");
                peer.receive(now, from, query, |to, latency| {
                    post(&senders[to as usize], Some((now + latency, me, query)))
                });
            }
        }
    }
}

fn post(to: &UnboundedSender<Mail>, mail: Mail) {
    to.send(mail).expect("a peer lives until it is told to end");
}
