//! Drives a view or an uploader with a script of events, with no runtime and no network.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::abr::{BitrateRule, RuleContext, RuleFactory, RungChoice};
use super::factory::SelectionFactory;
use super::io::{Books, HolderSearch, Network, UploadCache, UploadIo, ViewCache, ViewIo};
use super::protocol::{BlockHeader, PeerMessage, Refusal, RequestId, TransferLabel, rest_of};
use super::settings::FetchConfig;
use super::view::{View, ViewInput};
use crate::cache::Store;
use crate::discovery::{Need, Offer, Search, ViewId};
use crate::metrics::{Ledger, Tally, ViewEnding};
use crate::model::{
    Address, BlockId, BlockSet, Capacity, Catalog, NodeId, Purpose, Random, Rate, Size, Time, TitleId,
};
use crate::network::{Order, PartMessage};
use crate::workload::{ViewRequest, ViewerBehaviour};

pub const ME: u32 = 9;
pub const ORIGIN: u32 = 10;
pub const TITLE: TitleId = TitleId(0);
pub const BLOCK: Size = Size::from_bytes(1_250_000);

pub fn address(node: u32) -> Address {
    Address::well_known(NodeId(node))
}

pub fn mbit(rate: f64) -> Rate {
    Rate::from_bits_per_sec(rate * 1e6)
}

/// One title of twenty blocks, each of 10 s and 10 Mbit. `tables` may set `fetch`, `player`, `demand`
/// and `origin = false`.
pub fn config(tables: &str) -> Arc<FetchConfig> {
    let tables: toml::Table = tables.parse().unwrap();
    let table = |name| tables.get(name).cloned().unwrap_or(toml::Table::new().into());
    let catalog = toml::from_str("length = '200 s'\nbitrate = '1 Mbit/s'\nblock = '10 s'").unwrap();
    let seeking = table("demand").get("seek").map(|seek| seek.clone().try_into().unwrap());
    let patience = table("demand").get("patience").map(|time| time.clone().try_into().unwrap());
    Arc::new(FetchConfig {
        settings: table("fetch").try_into().unwrap(),
        player: table("player").try_into().unwrap(),
        behaviour: ViewerBehaviour::new(seeking, patience, 1),
        catalog: Arc::new(Catalog::new(&catalog, 1, 1).unwrap()),
        has_origin: !tables.contains_key("origin"),
        peers: ME + 1,
        sites: crate::network::SiteMap::default(),
        rule: RuleFactory::new(|| Lowest),
        max_bitrates: Vec::new(),
    })
}

struct Lowest;

impl BitrateRule for Lowest {
    fn choose(&mut self, _: &RuleContext<'_>) -> RungChoice {
        RungChoice::new(0)
    }
}

/// A peer that only notes what it is asked to do.
pub struct ScriptedPeer {
    pub now: Time,
    pub uplink: Rate,
    /// What has been carried of any transfer under way.
    pub received: Size,
    held: BlockSet,
    pub sent: Vec<(Time, Address, PeerMessage)>,
    pub uploads: Vec<Order<TransferLabel>>,
    pub searches: Vec<Time>,
    pub random: Random,
    alarms: Vec<Time>,
    deadline: Time,
    ledger: Ledger,
    store: Store,
}

impl ScriptedPeer {
    /// It holds so many blocks, from the first.
    pub fn holding(blocks: u32) -> Self {
        Self {
            now: Time::ZERO,
            uplink: mbit(2.0),
            received: Size::default(),
            held: (0..blocks).collect(),
            sent: Vec::new(),
            uploads: Vec::new(),
            searches: Vec::new(),
            random: Random::new(1, 0, Purpose::Selection),
            alarms: Vec::new(),
            deadline: Time::NEVER,
            ledger: Ledger::default(),
            store: Store::new(Capacity::Blocks(100)),
        }
    }
}

impl Network for ScriptedPeer {
    fn now(&self) -> Time {
        self.now
    }

    fn me(&self) -> NodeId {
        NodeId(ME)
    }

    fn uplink(&self) -> Rate {
        self.uplink
    }

    fn downlink(&self) -> Rate {
        mbit(100.0)
    }

    fn downlink_for(&self, _: NodeId) -> Rate {
        self.downlink()
    }

    fn round_trip(&self, _: NodeId) -> Time {
        Time::ZERO
    }

    fn arrived(&self, _: NodeId, _: RequestId) -> Option<Size> {
        Some(self.received)
    }

    fn send(&mut self, to: Address, message: PeerMessage) {
        self.sent.push((self.now, to, message));
    }
}

impl ViewCache for ScriptedPeer {
    fn store(&self) -> &Store {
        &self.store
    }

    fn views(&self) -> usize {
        1
    }

    fn play_cached(&mut self, block: BlockId) -> bool {
        self.held.contains(block.index)
    }

    fn view_began(&mut self, _: TitleId) {}
    fn advised(&mut self, _: TitleId, _: bool) {}
    fn received(&mut self, _: BlockHeader) {}
    fn played(&mut self, _: ViewId, _: BlockId, _: bool) {}
    fn view_ended(&mut self, _: ViewId, _: TitleId) {}
}

impl HolderSearch for ScriptedPeer {
    fn look_up(&mut self, _: Need) -> Search {
        self.searches.push(self.now);
        Search::Begun
    }

    fn end_search(&mut self, _: ViewId) {}

    fn round(&self) -> Option<u32> {
        None
    }

    fn is_cut_off(&self) -> bool {
        false
    }
}

impl Books for ScriptedPeer {
    fn ledger(&mut self) -> &mut Ledger {
        &mut self.ledger
    }
}

impl ViewIo for ScriptedPeer {
    fn upstream(&self) -> Option<Address> {
        Some(address(ORIGIN))
    }

    fn set_alarm(&mut self, time: Time, _: ViewId) {
        self.alarms.push(time);
    }

    fn set_deadline(&mut self, time: Time, _: ViewId) {
        self.deadline = time;
    }

    fn random(&mut self) -> &mut Random {
        &mut self.random
    }
}

impl UploadCache for ScriptedPeer {
    fn held(&self, _: TitleId) -> BlockSet {
        self.held.clone()
    }

    fn shares(&self) -> bool {
        true
    }

    fn is_watching(&self, _: TitleId) -> bool {
        false
    }

    fn recommends(&mut self, _: TitleId) -> bool {
        true
    }

    fn note_demand(&mut self, _: TitleId) {}
    fn uploaded(&mut self, _: BlockId) {}
}

impl UploadIo for ScriptedPeer {
    fn start_upload(&mut self, order: Order<TransferLabel>) {
        self.uploads.push(order);
    }

    fn close_upload(&mut self, to: Address, request: RequestId) -> Option<Size> {
        let before = self.uploads.len();
        self.uploads.retain(|order| (order.to, order.label.request()) != (to, Some(request)));
        (self.uploads.len() < before).then_some(self.received)
    }

    fn set_timer(&mut self, time: Time, _: u64) {
        self.alarms.push(time);
    }

    fn random(&mut self) -> &mut Random {
        &mut self.random
    }
}

/// A view of [`TITLE`] that began at time 0. Times are in seconds.
pub struct ViewScript {
    pub peer: ScriptedPeer,
    /// `None` once it has ended.
    view: Option<View>,
}

impl ViewScript {
    pub fn begin(tables: &str, selection: &SelectionFactory) -> Self {
        Self::begin_at(ScriptedPeer::holding(0), tables, selection)
    }

    pub fn begin_at(mut peer: ScriptedPeer, tables: &str, selection: &SelectionFactory) -> Self {
        let request = ViewRequest { title: TITLE, rank: 0, watch: None, logged: None };
        let view = View::begin(ViewId(0), request, &config(tables), selection, &mut peer);
        let mut script = Self { peer, view: Some(view) };
        script.input(ViewInput::Wake);
        script
    }

    pub fn input(&mut self, input: ViewInput<'_>) -> &mut Self {
        if let Some(view) = &mut self.view
            && let ControlFlow::Break(ending) = view.handle(ViewId(0), input, &mut self.peer)
        {
            self.end(ending, true);
        }
        self
    }

    pub fn end(&mut self, ending: ViewEnding, tidy: bool) {
        self.view.take().unwrap().end(ending, tidy, &mut self.peer);
    }

    /// Lets time pass, with each alarm on the way.
    pub fn at(&mut self, seconds: f64) -> &mut Self {
        let time = Time::from_secs(1).scaled(seconds);
        while let Some(&alarm) =
            self.peer.alarms.iter().chain([&self.peer.deadline]).filter(|&&alarm| alarm <= time).min()
        {
            if alarm == self.peer.deadline {
                self.peer.deadline = Time::NEVER;
            }
            self.peer.alarms.retain(|&other| other != alarm);
            self.peer.now = alarm;
            self.input(ViewInput::Wake);
        }
        self.peer.now = time;
        self
    }

    /// Discovery names holders, each with so many blocks from the first, and ends its search.
    pub fn found(&mut self, holders: &[(u32, u32)]) -> &mut Self {
        for &(holder, blocks) in holders {
            let offer = Offer::new(address(holder), (0..blocks).collect());
            self.view.as_mut().unwrap().on_offer(ViewId(0), offer, &mut self.peer);
        }
        self.input(ViewInput::SearchOver)
    }

    pub fn message(&mut self, from: u32, message: &dyn PartMessage) -> &mut Self {
        self.input(ViewInput::Message(address(from), message))
    }

    /// The last request, with its provider.
    pub fn last_request(&self) -> (Address, BlockHeader) {
        let mut requests = self.peer.sent.iter().filter_map(|(_, to, message)| match *message {
            PeerMessage::Request { id, block, .. } => {
                Some((*to, BlockHeader { request: id, block, holds_until: 0, recommended: None }))
            }
            _ => None,
        });
        requests.next_back().unwrap()
    }

    /// The offset of the last request.
    pub fn last_offset(&self) -> u32 {
        let mut offsets = self.peer.sent.iter().filter_map(|(.., message)| match *message {
            PeerMessage::Request { offset, .. } => Some(offset),
            _ => None,
        });
        offsets.next_back().unwrap()
    }

    pub fn first_byte(&mut self) -> &mut Self {
        let (provider, header) = self.last_request();
        self.input(ViewInput::FirstByte(provider, header))
    }

    /// The last request's first byte comes now, and its last at the given time.
    pub fn deliver_by(&mut self, seconds: f64) -> &mut Self {
        let (_, header) = self.last_request();
        let size = rest_of(BLOCK, self.last_offset());
        self.first_byte().at(seconds).input(ViewInput::LastByte(header, size))
    }

    pub fn refuse(&mut self, refusal: Refusal) -> &mut Self {
        self.input(ViewInput::Refused(self.last_request().1.request, refusal))
    }

    /// What has been sent, each as "TIME KIND [BLOCK] to NODE".
    pub fn sent(&self) -> Vec<String> {
        let line = |(time, to, message): &(Time, Address, PeerMessage)| {
            let block = match message {
                PeerMessage::Request { block, .. } => format!(" {}", block.index),
                _ => String::new(),
            };
            let to = if to.node.0 == ORIGIN { "origin".to_owned() } else { to.node.0.to_string() };
            format!("{} {}{block} to {to}", time.as_secs_f64(), crate::network::Payload::kind(message))
        };
        self.peer.sent.iter().map(line).collect()
    }

    /// All that the view has recorded.
    pub fn tally(&mut self) -> Tally {
        if let Some(view) = &mut self.view {
            view.note_time(self.peer.now, &mut self.peer);
        }
        let mut tally = Tally::default();
        for record in &self.peer.ledger.records {
            tally.count(record.event);
        }
        tally
    }
}
