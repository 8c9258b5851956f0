use crate::cache::{Cache, CacheOwner, Policy, PolicyContext};
use crate::discovery::ViewId;
use crate::fetch::{BlockRequest, EdgeCache, EdgeIo, PeerMessage, RequestId};
use crate::model::{Address, BlockId, Capacity, NodeId, Random, Rate, Size, Time, TitleId};
use crate::network::Payload;

const PARENT: u32 = 9;

struct KeepsAll;

impl Policy for KeepsAll {
    fn victim(&mut self, _: BlockId, _: &mut PolicyContext<'_>) -> Option<BlockId> {
        None
    }
}

/// Notes in words what an edge does.
struct ScriptedEdge {
    done: Vec<String>,
    random: Random,
}

impl ScriptedEdge {
    fn take(&mut self) -> String {
        std::mem::take(&mut self.done).join(", ")
    }
}

impl CacheOwner for ScriptedEdge {
    fn now(&self) -> Time {
        Time::ZERO
    }

    fn random(&mut self) -> &mut Random {
        &mut self.random
    }

    fn blocks_in(&self, _: TitleId) -> u32 {
        1
    }

    fn is_watching(&self, _: TitleId) -> bool {
        false
    }
}

impl EdgeIo for ScriptedEdge {
    fn block_size(&self, _: BlockId) -> Size {
        Size::from_bytes(1)
    }

    fn ask_parent(&mut self, _: RequestId, _: BlockId, _: u32) -> Address {
        self.done.push("fetch".to_owned());
        node(PARENT)
    }

    fn send(&mut self, to: Address, message: PeerMessage) {
        self.done.push(format!("{} {}", message.kind(), to.node));
    }

    fn set_timeout(&mut self, time: Time, _: RequestId) {
        self.done.push(format!("wait {time}"));
    }

    fn serve(&mut self, request: &BlockRequest, is_held: bool) {
        self.done.push(format!("{} {}", if is_held { "hold" } else { "serve" }, request.client.node));
    }

    fn release(&mut self, client: Address, _: RequestId) {
        self.done.push(format!("release {}", client.node));
    }

    fn close(&mut self, client: Address, _: RequestId) {
        self.done.push(format!("close {}", client.node));
    }
}

fn node(number: u32) -> Address {
    Address::well_known(NodeId(number))
}

fn attempt(attempt: u32) -> RequestId {
    RequestId { view: ViewId(0), attempt }
}

fn request(client: u32) -> BlockRequest {
    let block = TitleId(0).block(0);
    BlockRequest {
        client: node(client),
        id: attempt(1),
        block,
        offset: 0,
        downlink: Rate::UNLIMITED,
        rank: 0,
    }
}

/// An edge that client 1 has asked for a block.
fn missing() -> (EdgeCache, ScriptedEdge) {
    let mut edge = EdgeCache::new(Cache::new(Capacity::Blocks(1), Box::new(KeepsAll)), Time::from_secs(2));
    let mut io = ScriptedEdge { done: Vec::new(), random: Random::of_pair(0, 0) };
    edge.on_request(request(1), &mut io);
    assert_eq!(io.take(), "fetch, wait 2 s");
    (edge, io)
}

#[test]
fn clients_join_and_leave_a_miss_before_and_after_its_first_byte() {
    let (mut edge, mut io) = missing();
    edge.on_request(request(2), &mut io);
    edge.on_cancel(node(1), attempt(1), &mut io);
    edge.on_first_byte(attempt(1), &mut io);
    edge.on_request(request(3), &mut io);
    edge.on_timeout(attempt(1), &mut io);
    assert!(edge.on_last_byte(attempt(1), &mut io));
    edge.on_request(request(4), &mut io);
    assert_eq!(io.take(), "close 1, hold 2, hold 3, release 2, release 3, serve 4");
}

#[test]
fn a_silent_parent_is_asked_three_times_and_a_late_answer_is_waste() {
    let (mut edge, mut io) = missing();
    for fetch in 1..=3 {
        edge.on_timeout(attempt(fetch), &mut io);
    }
    assert_eq!(io.take(), "cancel 9, fetch, wait 4 s, cancel 9, fetch, wait 8 s, cancel 9, refuse 1");
    assert!(!edge.on_last_byte(attempt(1), &mut io));
    assert_eq!(edge.store().len(), 0);
}

#[test]
fn a_block_that_never_came_whole_is_no_hit() {
    let (mut edge, mut io) = missing();
    edge.on_first_byte(attempt(1), &mut io);
    edge.on_failure(attempt(1), &mut io);
    edge.on_request(request(2), &mut io);
    assert_eq!(io.take(), "hold 1, close 1, fetch, wait 2 s");
    edge.go_offline(&mut io);
    edge.on_request(request(3), &mut io);
    assert_eq!(io.take(), "fetch, wait 2 s");
}
