//! Has the processor load what the next events will need, while one is handled. The further ahead an
//! event is, the less deeply. Those of the next windows follow those of this one.

use super::task::TaskState;
use super::window::TimeWindow;
use crate::model::{prefetch, prefetch_line};
use crate::runtime::calendar::Preview;
use crate::runtime::envelope::Envelope;
use crate::runtime::failure::Failure;
use crate::runtime::node::Node;
use crate::runtime::router::Router;

/// So many events ahead, the event itself is loaded.
const FURTHEST: usize = 6;

/// The events after the one that is being handled.
pub struct Coming<'a, N: Node> {
    pub window: &'a TimeWindow<N::Message>,
    pub preview: &'a Preview,
    pub router: &'a Router<N::Message>,
    pub tasks: &'a [TaskState<N>],
}

impl<N: Node> Coming<'_, N> {
    /// It fails if a node panics.
    #[inline(always)]
    pub fn prefetch(&self) -> Result<(), Box<Failure>> {
        let Some((task, event)) = self.get(0) else { return Ok(()) };
        task.actor.prefetch::<2>(event)?;

        let Some((task, event)) = self.get(1) else { return Ok(()) };
        task.actor.prefetch::<1>(event)?;

        let Some((task, event)) = self.get(2) else { return Ok(()) };
        task.actor.prefetch::<0>(event)?;
        if let Some(waker) = &task.waker {
            // What Tokio keeps of the task.
            prefetch_line(waker.data());
            prefetch_line(waker.data().wrapping_byte_add(64));
        }

        if let Some((position, place)) = self.window.ahead(FURTHEST) {
            prefetch(place);
            prefetch_line(self.tasks.as_ptr().wrapping_add(position));
        } else if let Some((task, _)) = self.get(3) {
            prefetch_line(task);
        }
        Ok(())
    }

    #[inline(always)]
    fn get(&self, ahead: usize) -> Option<(&TaskState<N>, &Envelope<N::Message>)> {
        if let Some((position, place)) = self.window.ahead(ahead) {
            return Some((self.tasks.get(position)?, place.as_ref()?));
        }
        let event = self.router.calendar.previewed(self.preview, ahead.wrapping_sub(self.window.left()))?;
        Some((self.tasks.get(self.router.dealing.position_of(event.to))?, event))
    }
}
