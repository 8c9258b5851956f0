//! A ranking in words, for the terminal and the page alike.

use super::findings::{Contest, Estimate, MetricRanking, RankedValue, RankingFindings};
use super::metric::higher_is_better;
use super::rounding::{difference, ratio};
use super::wording::{counted, shown};

impl RankingFindings {
    pub fn title(&self) -> String {
        format!("Ranking of {} over {}", self.axis, counted(self.contests.len(), "contest"))
    }

    /// What a league's figures are.
    pub fn legend(&self, league: &MetricRanking) -> String {
        let mean = if league.ratios { "geometric mean of the ratio to" } else { "mean difference from" };
        let better = if higher_is_better(&league.metric) == Some(true) { "higher" } else { "lower" };
        format!("the {mean} {} ({better} is better)", shown(&self.baseline))
    }

    pub fn header(&self) -> [&str; 6] {
        ["rank", &self.axis, "overall", "worst contest", "in that contest", "clearly worse in"]
    }

    pub fn row(&self, league: &MetricRanking, standing: &RankedValue) -> [String; 6] {
        let rank = standing.rank.map_or_else(|| "-".to_owned(), |rank| rank.to_string());
        let label = shown(&standing.label);
        let none = String::new;
        if standing.label == self.baseline {
            return [rank, label, if league.ratios { "1" } else { "0" }.to_owned(), none(), none(), none()];
        }
        let worst = standing.worst.and_then(|it| self.contests.get(it).zip(standing.contests.get(it)));
        let (contest, there) = worst.map(|(contest, gap)| (contest.name(), league.figure(gap))).unzip();
        let worse = match standing.clearly_worse.len() {
            _ if standing.contests.iter().all(|it| it.interval().is_none()) => "-".to_owned(),
            0 => "none".to_owned(),
            count => counted(count, "contest"),
        };
        let overall = league.figure(&standing.overall);
        [rank, label, overall, contest.unwrap_or_default(), there.unwrap_or_default(), worse]
    }
}

impl MetricRanking {
    pub fn figure(&self, gap: &Estimate) -> String {
        if self.ratios { ratio(gap) } else { difference(&self.metric, gap) }
    }

    /// Whether no value differs from the first in any contest.
    pub fn is_level(&self) -> bool {
        let level = f64::from(self.ratios);
        let mut gaps = self.standings.iter().flat_map(|it| &it.contests);
        gaps.all(|gap| gap.mean.is_none_or(|mean| mean == level))
    }
}

impl Contest {
    pub fn name(&self) -> String {
        let parts = [&self.sweep].into_iter().chain(self.labels.values());
        parts.map(|part| shown(part)).collect::<Vec<_>>().join(" / ")
    }
}
