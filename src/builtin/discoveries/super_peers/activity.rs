//! What a census counts of each title.

use std::collections::VecDeque;
use std::sync::Arc;

use crate::plugin::{Time, TitleCounts, TitleId, TitleRequests};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TitleActivity {
    /// Begun within the window.
    pub views: u32,
    pub holders: u32,
    /// Plays and uploads of cached blocks within the window.
    pub requests: u32,
    pub last_request: Time,
}

/// The sum for each title, in order.
pub fn sum_by_title(mut counts: Vec<(TitleId, TitleActivity)>) -> Vec<(TitleId, TitleActivity)> {
    counts.sort_unstable_by_key(|&(title, _)| title);
    counts.dedup_by(|(title, more), (kept, sum)| {
        if title == kept {
            sum.views += more.views;
            sum.holders += more.holders;
            sum.requests += more.requests;
            sum.last_request = sum.last_request.max(more.last_request);
        }
        title == kept
    });
    counts
}

/// The sums over some groups, as a cache policy gets them.
#[derive(Clone)]
pub struct CensusSums {
    pub counts: Arc<TitleCounts>,
    /// If they are collected.
    pub requests: Option<Arc<TitleRequests>>,
}

impl CensusSums {
    pub fn of(groups: &[&[(TitleId, TitleActivity)]], with_requests: bool) -> Self {
        let mut counts = TitleCounts::default();
        counts.reserve(groups.iter().map(|group| group.len()).sum());
        let mut requests = TitleRequests::default();
        for &(title, activity) in groups.iter().copied().flatten() {
            let (views, holders) = counts.entry(title).or_default();
            *views += activity.views;
            *holders += activity.holders;
            if activity.requests > 0 {
                let (count, last) = requests.entry(title).or_default();
                *count += activity.requests;
                *last = activity.last_request.max(*last);
            }
        }
        Self { counts: Arc::new(counts), requests: with_requests.then(|| Arc::new(requests)) }
    }
}

/// Views or requests, for as long as they count.
pub struct RecentTitles {
    window: Time,
    noted: VecDeque<(Time, TitleId)>,
}

impl RecentTitles {
    pub fn new(window: Time) -> Self {
        Self { window, noted: VecDeque::new() }
    }

    pub fn note(&mut self, title: TitleId, now: Time) {
        while self.noted.front().is_some_and(|&(time, _)| time + self.window < now) {
            self.noted.pop_front();
        }
        self.noted.push_back((now, title));
    }

    pub fn iter(&self, now: Time) -> impl Iterator<Item = (Time, TitleId)> {
        self.noted.iter().copied().skip_while(move |&(time, _)| time + self.window < now)
    }
}

#[test]
fn a_census_adds_up_each_title_and_keeps_its_latest_request() {
    let activity = |views, holders, requests, second| TitleActivity {
        views,
        holders,
        requests,
        last_request: Time::from_secs(second),
    };
    let (a, b) = (TitleId(1), TitleId(2));
    let group =
        sum_by_title(vec![(b, activity(1, 0, 0, 0)), (a, activity(0, 1, 2, 9)), (a, activity(1, 1, 3, 5))]);
    assert_eq!(group, [(a, activity(1, 2, 5, 9)), (b, activity(1, 0, 0, 0))]);
    let sums = CensusSums::of(&[&group, &[(a, activity(2, 1, 1, 7))]], true);
    assert_eq!((sums.counts[&a], sums.counts[&b]), ((3, 3), (1, 0)));
    assert_eq!(*sums.requests.unwrap(), TitleRequests::from_iter([(a, (6, Time::from_secs(9)))]));
}
