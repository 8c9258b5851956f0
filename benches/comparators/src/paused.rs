//! A Tokio task for each peer, on Tokio's paused clock, with two ways to delay a copy.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio::time::{Instant, sleep, sleep_until, timeout_at};

use crate::flood::{Answer, Flood, NOBODY, Peer};

/// The millisecond at which a copy is due, its sender and its query.
type Message = (u64, u32, u32);

/// The paused clock gets this far only when no peer has anything left to do.
const AFTERWARDS: Duration = Duration::from_secs(365 * 86_400);

#[derive(Clone, Copy, PartialEq)]
pub enum Delay {
    /// The usual way: a copy on its way is a task that sleeps.
    Sleeping,
    /// The receiver holds its copies in a heap, and has one timer.
    Held,
}

struct Network {
    /// `None` ends a peer.
    mailboxes: Vec<UnboundedSender<Option<Message>>>,
    start: Instant,
    delay: Delay,
}

pub fn run(flood: Flood, delay: Delay) -> Answer {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().start_paused(true).build();
    runtime.expect("a runtime can be made").block_on(async {
        let (mailboxes, receivers): (_, Vec<_>) = (0..flood.peers).map(|_| unbounded_channel()).unzip();
        let network = Arc::new(Network { mailboxes, start: Instant::now(), delay });
        let spawn = |(me, (peer, mailbox))| tokio::spawn(serve(me, peer, mailbox, network.clone()));
        let tasks: Vec<_> = (0..).zip(flood.make_peers().zip(receivers)).map(spawn).collect();
        flood.starts().for_each(|(ms, peer, query)| network.send(peer, (ms, NOBODY, query)));
        sleep(AFTERWARDS).await;
        (0..flood.peers).for_each(|peer| network.post(peer, None));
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
    mut mailbox: UnboundedReceiver<Option<Message>>,
    network: Arc<Network>,
) -> Answer {
    let mut held = BinaryHeap::new();
    loop {
        let mail = match held.peek() {
            Some(&Reverse(next)) => timeout_at(network.due(next), mailbox.recv()).await,
            None => Ok(mailbox.recv().await),
        };
        let (now, from, query) = match mail.map(Option::flatten) {
            Ok(None) => return peer.answer,
            Ok(Some(message)) if network.delay == Delay::Sleeping => message,
            Ok(Some(message)) => {
                held.push(Reverse(message));
                continue;
            }
            Err(_) => held.pop().expect("it waited for this copy").0,
        };
        peer.receive(now, from, query, |to, latency| network.send(to, (now + latency, me, query)));
    }
}

impl Network {
    fn due(&self, (ms, ..): Message) -> Instant {
        self.start + Duration::from_millis(ms)
    }

    fn send(self: &Arc<Self>, to: u32, message: Message) {
        if self.delay == Delay::Held {
            return self.post(to, Some(message));
        }
        let network = self.clone();
        tokio::spawn(async move {
            sleep_until(network.due(message)).await;
            network.post(to, Some(message));
        });
    }

    fn post(&self, to: u32, mail: Option<Message>) {
        self.mailboxes[to as usize].send(mail).expect("a peer lives until it is told to end");
    }
}
