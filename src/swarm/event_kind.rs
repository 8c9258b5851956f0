//! The frequent kinds of event. Each runs other code, and needs other parts of a peer's memory.

use super::port::SwarmTypes;
use super::signal::Signal;
use crate::fetch::PeerMessage;
use crate::network::Frame;
use crate::runtime::Delivery;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EventKind {
    Other,
    Request,
    ToHolder,
    /// A message or a timer of discovery or the cache policy.
    ToPart,
    LinkAlarm,
    ViewAlarm,
    ToViewer,
    FirstByte,
    LastByte,
}

impl EventKind {
    #[inline(always)]
    pub fn of(delivery: &Delivery<SwarmTypes>) -> Self {
        match delivery {
            Delivery::Frame(_, Frame::Message { payload, .. }) | Delivery::Queued(.., payload) => {
                match payload {
                    PeerMessage::Request { .. } => Self::Request,
                    PeerMessage::ToHolder(..) | PeerMessage::Cancel(_) => Self::ToHolder,
                    PeerMessage::ToViewer(..) | PeerMessage::Refuse(..) => Self::ToViewer,
                    PeerMessage::Discovery(_) | PeerMessage::Policy(_) => Self::ToPart,
                }
            }
            Delivery::Frame(_, Frame::Open(_)) => Self::FirstByte,
            Delivery::Frame(_, Frame::LastByte { .. }) => Self::LastByte,
            Delivery::LinkAlarm => Self::LinkAlarm,
            Delivery::Signal(_, Signal::Alarm(_)) => Self::ViewAlarm,
            Delivery::Signal(_, Signal::Part(..)) => Self::ToPart,
            _ => Self::Other,
        }
    }

    #[inline(always)]
    pub fn is_for_a_view(self) -> bool {
        matches!(self, Self::ViewAlarm | Self::ToViewer | Self::FirstByte | Self::LastByte)
    }
}
