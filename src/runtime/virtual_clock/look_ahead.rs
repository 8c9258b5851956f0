//! Has the processor load what the next events will need, while one is handled. The further ahead an
//! event is, the less deeply. Those of the next window follow those of this one.

use super::task::TaskState;
use super::window::TimeWindow;
use crate::model::{prefetch, prefetch_line};
use crate::runtime::envelope::Envelope;
use crate::runtime::failure::Failure;
use crate::runtime::node::Node;
use crate::runtime::router::Router;

/// So many events ahead, the event itself is loaded.
const FURTHEST: usize = 6;

#[inline(never)]
pub fn look_ahead<N: Node>(
    window: &TimeWindow<N::Message>,
    router: &Router<N::Message>,
    tasks: &[TaskState<N>],
) -> Result<(), Box<Failure>> {
    let upcoming = router.calendar.upcoming();
    let left = window.left();
    let event = |ahead: usize| match ahead.checked_sub(left) {
        None => window.event_ahead(ahead)?.as_ref(),
        Some(beyond) => upcoming.get(beyond)?.as_ref(),
    };
    let task = |envelope: &Envelope<N::Message>| &tasks[router.dealing.position_of(envelope.to)];

    let Some(first) = event(0) else { return Ok(()) };
    task(first).actor.prefetch(first, 2)?;

    let Some(second) = event(1) else { return Ok(()) };
    task(second).actor.prefetch(second, 1)?;

    let Some(third) = event(2) else { return Ok(()) };
    if third.to != second.to {
        let TaskState { waker, actor } = task(third);
        actor.prefetch(third, 0)?;
        if let Some(waker) = waker {
            // What Tokio keeps of the task.
            prefetch_line(waker.data());
            prefetch_line(waker.data().wrapping_byte_add(64));
        }
    }

    if let Some((position, place)) = window.task_ahead(FURTHEST).zip(window.event_ahead(FURTHEST)) {
        prefetch(place);
        prefetch_line(tasks.as_ptr().wrapping_add(position));
    } else if let Some(fourth) = event(3) {
        prefetch_line(task(fourth));
    }
    Ok(())
}
