//! A `tracing` span that takes one word while nobody listens.

use tracing::Span;
use tracing::span::{Entered, EnteredSpan};

#[derive(Debug, Default)]
pub struct BoxedSpan(Option<Box<Span>>);

impl From<Span> for BoxedSpan {
    #[inline]
    fn from(span: Span) -> Self {
        Self((!span.is_disabled()).then(|| Box::new(span)))
    }
}

impl BoxedSpan {
    #[inline]
    pub fn enter(&self) -> Option<Entered<'_>> {
        self.0.as_deref().map(Span::enter)
    }

    /// Likewise, without borrowing it.
    #[inline]
    pub fn entered(&self) -> Option<Box<EnteredSpan>> {
        self.0.as_deref().map(|span| Box::new(span.clone().entered()))
    }
}
