//! Latency, link sharing, loss, partitions and overlay graphs. All of it is local to one node, which keeps
//! threads independent.

mod control_queue;
mod crossing;
mod downlink;
mod feedback;
mod frame;
mod link;
mod locality;
mod overlay;
mod pace;
mod paths;
mod placement;
mod plane;
mod port;
mod power_graph;
mod relay;
mod settings;
mod sharing;
mod tcp;
mod traffic;
mod transport;
mod uplink;
mod upload;

pub use control_queue::Admission;
pub use crossing::{Passed, Transit};
pub use downlink::{Downlink, Download};
pub use frame::{Ending, FlowProgress, FlowUpdate, Frame, Header, Opening, PACKET, Payload, TransferId};
pub use locality::{Locality, SiteMap};
pub use overlay::{Overlay, OverlayModel, OverlaySettings};
pub use pace::is_useless;
pub use paths::{LastHop, PathDelays, Paths};
pub use placement::{Placement, ServerRole, SitePosition};
pub use plane::PlanePoint;
pub use port::{PartMessage, Port, Sealed, Service};
pub use power_graph::PowerGraph;
pub use relay::Relay;
pub use settings::PathSettings;
pub use tcp::{Tcp, TcpSettings, retransmission_timeout};
pub use traffic::{Cause, Traffic};
pub use transport::Transport;
pub use uplink::{Departure, Uplink};
pub use upload::{Order, Slowness, Upload, UploadPath};
