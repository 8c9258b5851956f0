//! A few hosts that send what they are told to, and note what comes of it.

use std::sync::Arc;

use tracing::Span;

use crate::model::{Address, Distribution, NodeId, Rate, SiteId, Size, Time};
use crate::network::{
    Order, PathDelays, PathSettings, Paths, Payload, Placement, SitePosition, Tcp, TcpSettings, Transport,
};
use crate::runtime::host::{Delivery, Host, HostNet, Input, Interface, Protocol, ProtocolTypes, SiteLink};
use crate::runtime::{Clock, Engine};

pub fn megabits(rate: f64) -> Rate {
    Rate::from_bits_per_sec(rate * 1e6)
}

pub fn tcp() -> Transport {
    Transport::Tcp(Tcp { settings: TcpSettings::default(), buffer: None })
}

/// A transfer's label is its number in the test.
pub enum Step {
    Start,
    Send(Order<usize>),
    SendHeld(Order<usize>),
    Release(NodeId, usize),
    Close(NodeId, usize),
    /// Note how much has come of a transfer from that node.
    Look(NodeId, usize),
    SiteDownlink(Rate),
    Ping(NodeId, usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Seen {
    FirstByte,
    Arrived(u64),
    LastByte,
    Broken(u64),
    Sent,
    Ping,
}

pub struct NumberedPing(usize);

impl Payload for NumberedPing {
    fn kind(&self) -> &'static str {
        "ping"
    }

    fn size(&self) -> Size {
        Size::default()
    }
}

#[derive(Default)]
pub struct ScriptedHost {
    seen: Vec<(Time, usize, Seen)>,
    link: Option<SiteLink<Self>>,
}

impl ProtocolTypes for ScriptedHost {
    type Message = NumberedPing;
    type Label = usize;
    type Signal = Step;
}

impl Protocol for ScriptedHost {
    type Types = Self;

    fn span(&self, _: NodeId) -> Span {
        Span::none()
    }

    fn site_link(&mut self) -> Option<&mut SiteLink<Self>> {
        self.link.as_mut()
    }

    fn handle(&mut self, input: Input<Self>, net: &mut HostNet<'_, '_, Self>) {
        let upload = |to, number| net.find_upload(Address::well_known(to), |label| *label == number).unwrap();
        let (number, seen) = match input {
            Input::Signal(Step::Start) => return net.go_online(),
            Input::Signal(Step::Send(order)) => {
                net.transfer(order);
                return;
            }
            Input::Signal(Step::SendHeld(order)) => {
                net.transfer_held(order);
                return;
            }
            Input::Signal(Step::Release(to, number)) => return net.release(upload(to, number)),
            Input::Signal(Step::Close(to, number)) => {
                net.close(upload(to, number));
                return;
            }
            Input::Signal(Step::SiteDownlink(rate)) => {
                return self.link.as_mut().unwrap().set_rates(None, Some(rate), net);
            }
            Input::Signal(Step::Ping(to, number)) => {
                return net.send(Address::well_known(to), NumberedPing(number));
            }
            Input::Message(_, NumberedPing(number)) => (number, Seen::Ping),
            Input::Signal(Step::Look(from, number)) => {
                (number, Seen::Arrived(net.arrived(from, |label| *label == number).unwrap().bytes()))
            }
            Input::FirstByte(_, number) => (number, Seen::FirstByte),
            Input::LastByte(number, _) => (number, Seen::LastByte),
            Input::Broken(number, arrived) => (number, Seen::Broken(arrived.bytes())),
            Input::Sent(_, number, _) => (number, Seen::Sent),
            _ => return,
        };
        self.seen.push((net.now(), number, seen));
    }
}

/// Rates are in Mbit/s, the uplink first.
#[derive(Clone, Debug)]
pub struct Layout {
    pub hosts: Vec<(f64, f64, Option<u32>)>,
    pub sites: Vec<(f64, f64)>,
    pub latency: (u64, u64),
    pub transport: Transport,
    pub reports_progress: bool,
}

pub struct ScriptedNetwork {
    pub engine: Engine<Box<Host<ScriptedHost>>>,
    pub paths: Arc<Paths>,
    downlinks: Vec<Rate>,
}

impl Layout {
    /// With 50 ms between any two.
    pub fn of(hosts: &[(f64, f64, Option<u32>)], sites: &[(f64, f64)]) -> Self {
        let (hosts, sites) = (hosts.to_vec(), sites.to_vec());
        Self { hosts, sites, latency: (50, 50), transport: Transport::Ideal, reports_progress: false }
    }

    fn paths(&self) -> Paths {
        let mut placement = Placement::new(self.hosts.iter().map(|_| 1), Vec::new());
        let positions =
            (0..self.sites.len() as u32).map(|table| SitePosition { table, position: 0, at: None });
        let sites_of = self.hosts.iter().map(|host| host.2.map_or(0..0, |site| site..site + 1));
        placement.deal_over_sites(positions.collect(), sites_of.collect());
        let law = Distribution::uniform(Time::from_millis(self.latency.0), Time::from_millis(self.latency.1));
        let settings = PathSettings {
            min_latency: Time::from_millis(1),
            jitter: None,
            loss: 0.0,
            bandwidth: None,
            queue: Size::from_bytes(1_000_000),
            silence: Time::from_secs(2),
            transport: self.transport.clone(),
            reports_progress: self.reports_progress,
        };
        Paths {
            settings,
            seed: 1,
            placement,
            delays: PathDelays::Drawn { law, scale: 1.0 },
            remote: Vec::new(),
            site_latencies: vec![Time::from_millis(1); self.sites.len()],
            site_rates: self.sites.iter().map(|site| (megabits(site.0), megabits(site.1))).collect(),
            last_hops: Vec::new(),
        }
    }

    pub fn start(&self) -> ScriptedNetwork {
        let paths = Arc::new(self.paths());
        let hosts = self.hosts.iter().map(|host| (None, megabits(host.0), megabits(host.1)));
        let links = (0..).zip(&paths.site_rates).map(|(site, &(uplink, downlink))| {
            (Some(SiteLink::new(SiteId(site), uplink, downlink)), Rate::UNLIMITED, Rate::UNLIMITED)
        });
        let nodes = (0..).zip(hosts.chain(links)).map(|(node, (link, uplink, downlink))| {
            let interface = Interface::new(NodeId(node), 1, uplink, downlink);
            Host::new(ScriptedHost { seen: Vec::new(), link }, interface, Arc::clone(&paths))
        });
        let engine = Engine::new(nodes.collect(), paths.least_hop(), Clock::default()).unwrap();
        let downlinks = self.hosts.iter().map(|host| megabits(host.1)).collect();
        let mut network = ScriptedNetwork { engine, paths, downlinks };
        for node in 0..self.hosts.len() as u32 {
            network.at(0, node, Step::Start);
        }
        network
    }
}

impl ScriptedNetwork {
    pub fn at(&mut self, millis: u64, node: u32, step: Step) {
        self.engine.inject(Time::from_millis(millis), NodeId(node), Delivery::Signal(None, step));
    }

    pub fn order(&self, to: u32, bytes: u64, label: usize) -> Order<usize> {
        let downlink = self.downlinks[to as usize];
        let to = Address::well_known(NodeId(to));
        Order { to, size: Size::from_bytes(bytes), downlink, bitrate: Rate::ZERO, label }
    }

    pub fn send(&mut self, millis: u64, from: u32, to: u32, bytes: u64, label: usize) {
        self.at(millis, from, Step::Send(self.order(to, bytes, label)));
    }

    /// Runs until then, and says what the sender of each of so many transfers has sent.
    pub fn sent_by(&mut self, millis: u64, transfers: usize) -> Vec<f64> {
        let now = Time::from_millis(millis);
        self.engine.run_until(now).unwrap();
        let mut sent = vec![0.0; transfers];
        self.engine.visit(|_, host| {
            for (_, number, bytes) in host.interface.uploads(now) {
                sent[number] = bytes.bytes() as f64;
            }
        });
        sent
    }

    /// Runs until then, and says what has been seen of a transfer, each with its millisecond.
    pub fn seen_by(&mut self, millis: u64, transfer: usize) -> Vec<(u64, Seen)> {
        self.engine.run_until(Time::from_millis(millis)).unwrap();
        let mut all = Vec::new();
        self.engine.visit(|_, host| {
            assert!(
                !host.interface.overdrawn() && !host.protocol.link.as_ref().is_some_and(SiteLink::overdrawn)
            );
            let seen = host.protocol.seen.iter().filter(|(_, number, _)| *number == transfer);
            all.extend(seen.map(|&(time, _, seen)| (time.as_millis_f64().round() as u64, seen)));
        });
        all.sort_by_key(|(time, _)| *time);
        all
    }
}
