//! The events of a node that has links.

use crate::model::{NodeId, Size};
use crate::network::{Frame, Header, Payload, TransferId, Transit};

/// What a protocol's events carry.
pub trait ProtocolTypes: Sized + Send + 'static {
    type Message: Payload + Send;
    /// What labels a transfer.
    type Label: Copy + Send;
    /// What timers and injected events carry.
    type Signal: Send;
}

pub enum Delivery<P: ProtocolTypes> {
    Frame(Header, Frame<P::Message, P::Label>),
    /// A frame at a site's link, or at its end after one.
    Transit(Box<Transit<P::Message, P::Label>>),
    /// A message that has had its turn on the downlink.
    Queued(NodeId, Header, P::Message),
    /// Something may be due on a link.
    LinkAlarm,
    /// Likewise on a site's.
    SiteAlarm,
    /// The connection of an upload has been set up.
    Connected(TransferId),
    /// A silent transfer has timed out at the given incarnation, after so much of it came.
    Silence(u32, P::Label, Size),
    /// A signal for one incarnation, or with `None` for the node, online or not.
    Signal(Option<u32>, P::Signal),
}

impl<P: ProtocolTypes> Delivery<P> {
    /// The control message, if it has come straight from its sender or has waited for the downlink.
    #[inline(always)]
    pub fn message(&self) -> Option<&P::Message> {
        match self {
            Self::Frame(_, Frame::Message { payload, .. }) | Self::Queued(.., payload) => Some(payload),
            _ => None,
        }
    }

    /// Whether this is a control message that its sender counted, and nobody has yet received.
    pub fn is_measured_message(&self) -> bool {
        match self {
            Self::Frame(header, Frame::Message { .. }) | Self::Queued(_, header, _) => header.measured,
            Self::Transit(transit) => {
                matches!(transit.frame, Frame::Message { .. }) && transit.header.measured
            }
            _ => false,
        }
    }

    /// The bytes of a transfer whose end this is.
    pub fn carried_bytes(&self) -> u64 {
        let frame = match self {
            Self::Frame(_, frame) => frame,
            Self::Transit(transit) => &transit.frame,
            _ => return 0,
        };
        if let Frame::LastByte { carried, .. } = frame { carried.bytes() } else { 0 }
    }
}
