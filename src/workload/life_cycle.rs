//! Titles that appear, are watched for a while, and fade.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Popularity;
use crate::formats::ScheduledView;
use crate::model::{Count, Distribution, Invalid, Purpose, Random, Time, TitleId};

pub const MOST_VIEWS: f64 = 1e8;

/// Each title gets its views, at random peers, some time after it appears.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct LifeCycleSettings {
    /// The views of the most popular title; or give `total_views`.
    pub top_views: Option<Count>,
    /// The views of all titles together; or give `top_views`.
    pub total_views: Option<Count>,
    /// When a title appears.
    pub appear: Distribution<Time>,
    /// How long after that each of its views begins.
    pub delay: Distribution<Time>,
    /// What `delay` is counted from.
    #[serde(default)]
    pub delay_from: DelayFrom,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum DelayFrom {
    /// The title's appearance. All titles then live as long, and a popular one gets its views faster.
    #[default]
    Appearance,
    /// The title's previous view. All titles then get views at one rate, and a popular one lives longer.
    PreviousView,
}

impl LifeCycleSettings {
    pub fn resolve(&self) -> Result<LifeCycle, Invalid> {
        let views = match (self.top_views, self.total_views) {
            (Some(views), None) => ViewCount::OfTopTitle(views),
            (None, Some(views)) => ViewCount::Total(views),
            _ => {
                return Err(Invalid::new(
                    "a life cycle needs either `top_views` or `total_views`",
                    "give exactly one of them",
                ));
            }
        };
        Ok(LifeCycle {
            views,
            appear: self.appear.clone(),
            delay: self.delay.clone(),
            delay_from: self.delay_from,
        })
    }
}

#[derive(Clone, Copy, Debug)]
enum ViewCount {
    OfTopTitle(Count),
    Total(Count),
}

#[derive(Clone, Debug)]
pub struct LifeCycle {
    views: ViewCount,
    appear: Distribution<Time>,
    delay: Distribution<Time>,
    delay_from: DelayFrom,
}

impl LifeCycle {
    pub fn total(&self, popularity: &Popularity) -> f64 {
        match self.views {
            ViewCount::OfTopTitle(views) => f64::from(views.0) / popularity.share(0),
            ViewCount::Total(views) => views.0.into(),
        }
    }

    /// No view begins before this.
    pub fn earliest_view(&self) -> Time {
        self.appear.least() + self.delay.least()
    }

    pub fn check_total(&self, popularity: &Popularity) -> Result<(), Invalid> {
        if self.total(popularity) > MOST_VIEWS {
            return Err(Invalid::new(
                "that makes too many views",
                format!("keep the total under {MOST_VIEWS}"),
            ));
        }
        Ok(())
    }

    /// Every view, in order of time.
    pub fn draw(
        &self,
        popularity: &Popularity,
        titles: usize,
        peers: usize,
        seed: u64,
    ) -> Vec<ScheduledView> {
        let total = self.total(popularity);
        let mut views = Vec::new();
        for title in (0..titles as u32).map(TitleId) {
            let mut random = Random::new(seed, title.0.into(), Purpose::LifeCycle);
            let mut from = self.appear.sample(&mut random);
            for _ in 0..(total * popularity.share(title.index())).round() as u64 {
                let time = from + self.delay.sample(&mut random);
                if self.delay_from == DelayFrom::PreviousView {
                    from = time;
                }
                views.push(ScheduledView {
                    time,
                    peer: random.below(peers) as u32,
                    title,
                    watch: None,
                    logged: None,
                });
            }
        }
        views.sort_by_key(|view| view.time);
        views
    }
}

#[test]
fn rank_i_gets_the_top_views_over_i_to_the_alpha_after_it_appears() {
    let cycle: LifeCycleSettings = toml::from_str(
        "top_views = 60\nappear = { uniform = ['0 s', '1 d'] }\ndelay = { uniform = ['0 s', '1 s'] }",
    )
    .unwrap();
    let law = toml::from_str::<super::PopularitySettings>("zipf = 1").unwrap().resolve_law().unwrap();
    let views = cycle.resolve().unwrap().draw(&Popularity::new(&law, 4), 4, 10, 1);
    let mut bursts: Vec<_> = views
        .chunk_by(|a, b| b.time - a.time < Time::from_secs(1))
        .map(|burst| (burst[0].title.0, burst.len()))
        .collect();
    bursts.sort_unstable();
    assert_eq!(bursts, [(0, 60), (1, 30), (2, 20), (3, 15)]);
}

#[test]
fn counted_from_the_previous_view_the_delay_is_the_time_between_a_titles_views() {
    let text = "top_views = 4\nappear = '5 s'\ndelay = '10 s'\ndelay_from = 'previous-view'";
    let cycle = toml::from_str::<LifeCycleSettings>(text).unwrap().resolve().unwrap();
    let law = toml::from_str::<super::PopularitySettings>("zipf = 1").unwrap().resolve_law().unwrap();
    let views = cycle.draw(&Popularity::new(&law, 2), 2, 10, 1);
    let seconds =
        |title| views.iter().filter(move |view| view.title.0 == title).map(|view| view.time.as_secs_f64());
    assert_eq!(seconds(0).collect::<Vec<_>>(), [15.0, 25.0, 35.0, 45.0]);
    assert_eq!(seconds(1).collect::<Vec<_>>(), [15.0, 25.0]);
}
