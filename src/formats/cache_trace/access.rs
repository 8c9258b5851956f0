//! What every layout of a cache trace gives.

/// One request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Access {
    /// Objects are numbered from 0, as they first appear.
    pub object: u32,
    /// In a trace without sizes, 1.
    pub bytes: u32,
    /// Grows with the time until the object's next request. It is [`Self::NEVER`] if none is known.
    pub next: u64,
}

impl Access {
    pub const NEVER: u64 = u64::MAX;
}
