//! Nodes that watch nothing: the origin, edges, and services such as a tracker.

use std::sync::Arc;

use tracing::info;

use super::config::SwarmConfig;
use super::edge::{EdgeHost, EdgeServer, EdgeSetup};
use super::metered_uploads::MeteredUploads;
use super::port::{Net, PartPort, SwarmTypes};
use super::signal::{Command, Signal};
use crate::fetch::{BlockRequest, PeerMessage};
use crate::model::{Part, Random, Rate};
use crate::network::{Port, Service};
use crate::runtime::Input;
use crate::workload::Exit;

enum ServerJob {
    Origin(MeteredUploads),
    Edge(MeteredUploads, Box<EdgeServer>),
    /// It loses what it knew when it goes offline.
    Service(Part, Option<Box<dyn Service>>),
}

pub struct Server {
    role: ServerJob,
    config: Arc<SwarmConfig>,
    random: Random,
    uplink: Rate,
    /// The event that keeps it offline.
    held: Option<usize>,
}

impl Server {
    pub fn origin(config: Arc<SwarmConfig>, uplink: Rate, random: Random) -> Self {
        let role = ServerJob::Origin(MeteredUploads::new(true, config.nodes.peers));
        Self { role, config, random, uplink, held: None }
    }

    pub fn edge(setup: EdgeSetup, config: Arc<SwarmConfig>, uplink: Rate, random: Random) -> Self {
        let role =
            ServerJob::Edge(MeteredUploads::new(false, config.nodes.peers), Box::new(EdgeServer::new(setup)));
        Self { role, config, random, uplink, held: None }
    }

    pub fn service(part: Part, config: Arc<SwarmConfig>, random: Random) -> Self {
        Self { role: ServerJob::Service(part, None), config, random, uplink: Rate::UNLIMITED, held: None }
    }

    pub fn role(&self) -> &'static str {
        match self.role {
            ServerJob::Origin(_) => "origin",
            ServerJob::Edge(..) => "edge",
            ServerJob::Service(Part::Discovery, _) => "tracker",
            ServerJob::Service(..) => "planner",
        }
    }

    /// Of the origin or an edge.
    pub fn uploads(&mut self) -> Option<&mut MeteredUploads> {
        match &mut self.role {
            ServerJob::Origin(uploads) | ServerJob::Edge(uploads, _) => Some(uploads),
            ServerJob::Service(..) => None,
        }
    }

    pub fn as_edge(&self) -> Option<&EdgeServer> {
        if let ServerJob::Edge(_, edge) = &self.role { Some(edge) } else { None }
    }

    /// What an error calls one of its parts.
    pub fn describe(&self, part: Part) -> String {
        match self.as_edge() {
            Some(edge) => format!("the cache policy `{}`", edge.setup.policy_name),
            None => self.config.parts.describe(part),
        }
    }

    pub fn handle(&mut self, input: Input<SwarmTypes>, net: &mut Net<'_, '_>) {
        match (&mut self.role, input) {
            (_, Input::Signal(Signal::Start)) => self.come_up(net),
            (_, Input::Signal(Signal::Command(command))) => self.obey(*command, net),
            (ServerJob::Origin(uploads) | ServerJob::Edge(uploads, _), Input::Sent(to, label, sent)) => {
                uploads.on_sent(to, label, sent);
            }
            (
                ServerJob::Origin(uploads),
                Input::Message(client, PeerMessage::Request { id, block, offset, downlink, rank }),
            ) => {
                let request = BlockRequest { client, id, block, offset, downlink, rank };
                uploads.serve(&request, false, &self.config.catalog, net);
            }
            (ServerJob::Origin(uploads), Input::Message(client, PeerMessage::Cancel(id))) => {
                uploads.close(client, id, net);
            }
            (ServerJob::Edge(..), input) => self.tell_edge(net, |edge, host| edge.handle(input, host)),
            (_, Input::Message(from, PeerMessage::Discovery(message) | PeerMessage::Policy(message))) => {
                self.tell_service(net, |service, port| service.on_message(from, &*message, port));
            }
            (_, Input::Signal(Signal::Part(_, token))) => {
                self.tell_service(net, |service, port| service.on_timer(token, port));
            }
            _ => {}
        }
        if let Some(uploads) = self.uploads() {
            uploads.note_load(net.now(), net.interface());
        }
    }

    fn obey(&mut self, command: Command, net: &mut Net<'_, '_>) {
        match command {
            Command::Hold(event, exit) => {
                self.held = Some(event);
                self.go_down(exit, net);
            }
            Command::Release(event) if self.held == Some(event) => self.come_up(net),
            Command::Join => self.come_up(net),
            Command::Depart => self.go_down(Exit::Leave, net),
            Command::Side(side) => net.set_side(side),
            Command::Links { uplink, downlink } => {
                net.set_uplink(uplink.unwrap_or(self.uplink));
                net.set_downlink(downlink.unwrap_or(Rate::UNLIMITED), None);
            }
            Command::Upstream(server) => self.tell_edge(net, |edge, _| edge.setup.upstream = server),
            Command::Release(_) | Command::Demand(_) | Command::Watch(..) => {}
        }
    }

    fn come_up(&mut self, net: &mut Net<'_, '_>) {
        // Two events may bring it up, and a new incarnation would not hear of the transfers under way.
        if net.interface().is_online() && self.as_edge().is_some() {
            return;
        }
        info!("online");
        self.held = None;
        net.go_online();
        if let ServerJob::Service(part, service) = &mut self.role {
            *service = self.config.service(*part);
        }
        self.tell_service(net, |service, port| service.started(port));
        self.tell_edge(net, |edge, host| edge.come_up(host.catalog));
    }

    fn tell_service(&mut self, net: &mut Net<'_, '_>, hook: impl FnOnce(&mut dyn Service, &mut dyn Port)) {
        if let ServerJob::Service(part, Some(service)) = &mut self.role {
            let port = &mut PartPort { part: *part, config: &self.config, net, random: &mut self.random };
            part.run(|| hook(&mut **service, port));
        }
    }

    fn tell_edge(
        &mut self,
        net: &mut Net<'_, '_>,
        hook: impl FnOnce(&mut EdgeServer, &mut EdgeHost<'_, '_, '_>),
    ) {
        if let ServerJob::Edge(uploads, edge) = &mut self.role {
            let upstream = edge.setup.upstream;
            hook(
                edge,
                &mut EdgeHost {
                    uploads,
                    catalog: &self.config.catalog,
                    random: &mut self.random,
                    upstream,
                    net,
                },
            );
        }
    }

    fn go_down(&mut self, exit: Exit, net: &mut Net<'_, '_>) {
        info!(?exit, "offline");
        if let Some(uploads) = self.uploads() {
            uploads.on_going_down(net);
        }
        self.tell_edge(net, EdgeServer::go_down);
        net.go_offline(exit.ending());
    }
}
