//! What askers and holders say to each other.

use crate::builtin::selections::probing::SHORT_MESSAGE;
use crate::plugin::{Payload, Size};

/// Asks a holder to offer its uplink for a block, if it comes to have room.
pub struct Want(pub u32);

pub struct Willing(pub u32);

impl Payload for Want {
    fn kind(&self) -> &'static str {
        "want"
    }

    fn size(&self) -> Size {
        SHORT_MESSAGE
    }
}

impl Payload for Willing {
    fn kind(&self) -> &'static str {
        "willing"
    }

    fn size(&self) -> Size {
        SHORT_MESSAGE
    }
}
