//! Latency, link sharing, loss, partitions and overlay graphs. All of it is local to one node, which keeps
//! threads independent.

mod control_queue;
mod downlink;
mod frame;
mod overlay;
mod pace;
mod paths;
mod placement;
mod plane;
mod port;
mod power_graph;
mod settings;
mod sharing;
mod traffic;
mod uplink;

pub use control_queue::Admission;
pub use downlink::{Downlink, Download};
pub use frame::{Ending, FlowProgress, FlowUpdate, Frame, Header, PACKET, Payload};
pub use overlay::{Overlay, OverlayModel, OverlaySettings};
pub use pace::is_useless;
pub use paths::{LastHop, PathDelays, Paths};
pub use placement::{Placement, ServerRole, SitePosition};
pub use plane::PlanePoint;
pub use port::{PartMessage, Port, Sealed, Service};
pub use power_graph::PowerGraph;
pub use settings::PathSettings;
pub use traffic::{Cause, Traffic};
pub use uplink::{Departure, Order, Slowness, Uplink, Upload};
