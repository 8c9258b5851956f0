//! When a view next has something to do, and the timers that wake it then.

use super::View;
use crate::fetch::io::ViewIo;
use crate::model::Time;

impl View {
    /// Whether news of a holder or of a transfer can change nothing: play goes on, no block lacks a good
    /// provider, more blocks will be wanted, and no time has come.
    #[inline]
    pub(super) fn only_waits(&self, now: Time) -> bool {
        let fetcher = &self.stream.fetcher;
        !self.has_scheduler
            && self.player.is_playing()
            && fetcher.buffer.missing().is_empty()
            && fetcher.transfers().iter().all(|transfer| transfer.slow_until.is_none())
            && !self.player.wants_no_more(fetcher.buffer.end(), now)
            && self.alarms.iter().chain([&self.deadline]).all(|&time| now < time)
    }

    pub(super) fn set_alarms(&mut self, scheduled: Time, now: Time, io: &mut impl ViewIo) {
        let playing = self.player.alarm();
        let wanted = [playing, if scheduled < playing { scheduled } else { Time::NEVER }];
        for (set, next) in self.alarms.iter_mut().zip(wanted) {
            if *set <= now {
                *set = Time::NEVER;
            }
            if next < *set {
                *set = next;
                io.set_alarm(next, self.stream.fetcher.view);
            }
        }
    }

    pub(super) fn set_deadline(&mut self, now: Time, io: &mut impl ViewIo) {
        let fetcher = &self.stream.fetcher;
        let first = self.next_block.min(fetcher.next_expiry()).min(fetcher.waits_until);
        let wanted = if self.alarms.iter().all(|&alarm| first < alarm) { first } else { Time::NEVER };
        if self.deadline <= now {
            self.deadline = Time::NEVER;
        }
        if wanted != self.deadline {
            self.deadline = wanted;
            io.set_deadline(wanted, fetcher.view);
        }
    }
}
