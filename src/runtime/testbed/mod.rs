//! Protocols as ordinary async code, over the emulated links.

mod async_node;
mod coroutine;
mod emulation;
mod socket;
mod state;

use std::sync::Arc;

use async_node::{AsyncNode, Deployment, QUEUE};
use coroutine::ForeignWake;
pub use emulation::{Emulation, Observations};
pub use socket::{OutgoingTransfer, Socket};
pub use state::IncomingTransfer;

use super::clock::Clock;
use super::engine::Engine;
use super::failure::Failure;
use super::host::{Host, Interface};
use crate::model::{Distribution, NodeId, Purpose, Random, Rate, Time};
use crate::network::{PathDelays, PathSettings, Paths, Placement, Transport};

/// How long it takes a sender to learn that the receiver of a transfer has crashed.
const SILENCE: Time = Time::from_secs(5);

/// An emulated network, on each of whose nodes an `async fn` can run with a [`Socket`].
///
/// ```
/// use swarmlab::runtime::{Clock, Socket, Testbed};
/// use swarmlab::{NodeId, Size, Time};
///
/// /// Node 0 pings node 1, and reports whether the answer came within a second.
/// async fn ping(socket: Socket<&'static str, bool>) {
///     if socket.me() == NodeId(0) {
///         socket.send(NodeId(1), Size::from_bytes(8), "ping");
///         tokio::select! {
///             biased;
///             _ = socket.recv() => socket.report(true),
///             () = socket.sleep(Time::from_secs(1)) => socket.report(false),
///         }
///     } else {
///         let (from, _) = socket.recv().await;
///         socket.send(from, Size::from_bytes(8), "pong");
///     }
/// }
///
/// let latency = Time::from_millis(30);
/// let mut emulation = Testbed::new(2).latency(latency, latency).start(Clock::default(), ping)?;
/// emulation.run_until(Time::NEVER)?;
/// assert_eq!(emulation.finish().reports, [(Time::from_millis(60), NodeId(0), true)]);
/// # Ok::<(), swarmlab::runtime::Failure>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Testbed {
    seed: u64,
    latency: (Time, Time),
    loss: f64,
    uplinks: Vec<Rate>,
    downlinks: Vec<Rate>,
}

impl Testbed {
    /// So many nodes, with seed 1, latencies of 5 to 80 ms, unlimited links and no loss.
    pub fn new(nodes: u32) -> Self {
        let unlimited = vec![Rate::UNLIMITED; nodes as usize];
        let latency = (Time::from_millis(5), Time::from_millis(80));
        Self { seed: 1, latency, loss: 0.0, uplinks: unlimited.clone(), downlinks: unlimited }
    }

    /// Decides the latencies, the losses and [`Socket::random`].
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Each pair of nodes gets a one-way latency that is uniform in this range.
    ///
    /// # Panics
    /// If `least` is under a microsecond, or above `most`.
    pub fn latency(self, least: Time, most: Time) -> Self {
        assert!(least >= Time::from_nanos(1_000), "the least latency must be 1 us or more, not {least}");
        assert!(least <= most, "the latencies {least} to {most} are backwards");
        Self { latency: (least, most), ..self }
    }

    /// The share of packets lost. Messages vanish; transfers slow down as TCP would.
    ///
    /// # Panics
    /// If it is not from 0 to 1.
    pub fn loss(self, loss: f64) -> Self {
        assert!((0.0..=1.0).contains(&loss), "loss is a share from 0 to 1, not {loss}");
        Self { loss, ..self }
    }

    /// Gives each node the uplink and the downlink that `rates` returns for it.
    ///
    /// # Panics
    /// If a rate is not above zero.
    pub fn links(mut self, mut rates: impl FnMut(NodeId) -> (Rate, Rate)) -> Self {
        for node in self.nodes() {
            let (uplink, downlink) = rates(node);
            assert!(
                uplink > Rate::ZERO && downlink > Rate::ZERO,
                "the links of node {node} must be above zero"
            );
            self.uplinks[node.index()] = uplink;
            self.downlinks[node.index()] = downlink;
        }
        self
    }

    fn nodes(&self) -> impl Iterator<Item = NodeId> + use<> {
        (0..self.uplinks.len() as u32).map(NodeId)
    }

    /// Has every node run `protocol` from time zero, and again after each restart. A node whose
    /// protocol has returned finishes its transfers, and discards what it receives.
    ///
    /// # Errors
    /// If the operating system refuses a thread.
    ///
    /// # Panics
    /// If the real clock's speed is not above zero.
    pub fn start<M, R, F>(
        &self,
        clock: Clock,
        protocol: impl Fn(Socket<M, R>) -> F + Send + Sync + 'static,
    ) -> Result<Emulation<M, R>, Failure>
    where
        M: Send + 'static,
        R: Send + 'static,
        F: Future<Output = ()> + Send + 'static,
    {
        let paths = Arc::new(self.paths());
        let foreign_wake = ForeignWake::default();
        let deployment = Arc::new(Deployment {
            protocol: Box::new(move |socket| Box::pin(protocol(socket))),
            downlinks: self.downlinks.clone(),
            foreign_wake: Arc::clone(&foreign_wake),
        });
        let host = |node: NodeId| {
            let random = Random::new(self.seed, node.0.into(), Purpose::Protocol);
            let mut interface =
                Interface::new(node, self.seed, self.uplinks[node.index()], self.downlinks[node.index()]);
            interface.measuring = true;
            Host::new(AsyncNode::new(Arc::clone(&deployment), random), interface, Arc::clone(&paths))
        };
        let engine = Engine::new(self.nodes().map(host).collect(), paths.least_latency(), clock)?;
        Ok(Emulation { engine, foreign_wake, unstarted: 0..self.uplinks.len() as u32 })
    }

    fn paths(&self) -> Paths {
        let (least, most) = self.latency;
        Paths {
            settings: PathSettings {
                min_latency: least,
                jitter: None,
                loss: self.loss,
                bandwidth: None,
                queue: QUEUE,
                silence: SILENCE,
                transport: Transport::Ideal,
                reports_progress: false,
            },
            seed: self.seed,
            placement: Placement::new([self.uplinks.len() as u32], Vec::new()),
            delays: PathDelays::Drawn { law: Distribution::uniform(least, most), scale: 1.0 },
            remote: Vec::new(),
            site_latencies: Vec::new(),
            site_rates: Vec::new(),
            last_hops: Vec::new(),
        }
    }
}

/// Runs the manual's example.
#[cfg(doctest)]
#[doc = include_str!("../../../docs/protocols.md")]
struct ProtocolsPage;
