//! Has the processor load what the next events will need, while one is handled. The further ahead an
//! event is, the less deeply. Those of the next window follow those of this one.

use super::task::TaskState;
use super::window::TimeWindow;
use crate::model::{prefetch, prefetch_line};
use crate::runtime::bucket::EventPlace;
use crate::runtime::dealing::Dealing;
use crate::runtime::envelope::Envelope;
use crate::runtime::failure::Failure;
use crate::runtime::node::Node;
use crate::runtime::router::Router;

/// So many events ahead, the event itself is loaded.
const FURTHEST: usize = 6;

/// If a node panics, it says how.
#[inline(never)]
pub fn look_ahead<N: Node>(
    window: &TimeWindow<N::Message>,
    router: &Router<N::Message>,
    tasks: &[TaskState<N>],
) -> Result<(), Box<Failure>> {
    let coming = Coming { window, upcoming: router.calendar.upcoming(), dealing: &router.dealing, tasks };

    let Some((task, event)) = coming.get(0) else { return Ok(()) };
    task.actor.prefetch::<2>(event)?;

    let Some((task, event)) = coming.get(1) else { return Ok(()) };
    task.actor.prefetch::<1>(event)?;

    let Some((task, event)) = coming.get(2) else { return Ok(()) };
    task.actor.prefetch::<0>(event)?;
    if let Some(waker) = &task.waker {
        // What Tokio keeps of the task.
        prefetch_line(waker.data());
        prefetch_line(waker.data().wrapping_byte_add(64));
    }

    if let Some((position, place)) = window.ahead(FURTHEST) {
        prefetch(place);
        prefetch_line(tasks.as_ptr().wrapping_add(position));
    } else if let Some((task, _)) = coming.get(3) {
        prefetch_line(task);
    }
    Ok(())
}

/// The events after the one that is being handled.
struct Coming<'a, N: Node> {
    window: &'a TimeWindow<N::Message>,
    upcoming: &'a [EventPlace<N::Message>],
    dealing: &'a Dealing,
    tasks: &'a [TaskState<N>],
}

impl<N: Node> Coming<'_, N> {
    #[inline(always)]
    fn get(&self, ahead: usize) -> Option<(&TaskState<N>, &Envelope<N::Message>)> {
        if let Some((position, place)) = self.window.ahead(ahead) {
            return Some((self.tasks.get(position)?, place.as_ref()?));
        }
        let event = self.upcoming.get(ahead.wrapping_sub(self.window.left()))?.as_ref()?;
        Some((self.tasks.get(self.dealing.position_of(event.to))?, event))
    }
}
