//! What an experiment found, in one sentence: what won, and by how much.

use super::findings::{
    Best, CellFindings, ClaimFindings, Estimate, Findings, MetricRanking, RankingFindings, SweepFindings,
    Verdict,
};
use super::metric::{ORIGIN_LOAD, higher_is_better};
use super::rounding::{currency, estimate, margin};
use super::wording::{and_list, counted, labelled, shown};

const ONE_SEED: &str = "Nothing is clearly ahead, since one seed cannot tell a difference from noise";

impl Findings {
    /// That of the ranking, or else one for each sweep.
    pub fn conclusions(&self) -> Vec<String> {
        match &self.ranking {
            Some(ranking) => vec![ranking.conclusion()],
            None => self.sweeps.iter().map(|sweep| self.named_conclusion(sweep)).collect(),
        }
    }

    /// What a report begins with.
    pub(super) fn headline(&self) -> String {
        if let Some(answer) = &self.answer {
            answer.clone()
        } else if self.ranking.is_none() && !self.claims.is_empty() {
            tally(&self.claims)
        } else {
            self.conclusions().into_iter().next().unwrap_or_default()
        }
    }

    fn named_conclusion(&self, sweep: &SweepFindings) -> String {
        match self.sweeps.len() {
            1 => self.conclusion(sweep),
            _ => format!("Sweep {}: {}", shown(&sweep.name), self.conclusion(sweep)),
        }
    }

    /// It goes by the first metric in which any cell is clearly beaten.
    pub(super) fn conclusion(&self, sweep: &SweepFindings) -> String {
        let cells = Vec::from_iter(self.cells.iter().filter(|cell| cell.sweep == sweep.name));
        let metrics = sweep.metrics_as_shown();
        let judged = Vec::from_iter(metrics.iter().filter_map(|&it| Some((it, sweep.best.get(it)?))));
        if cells.len() < 2 {
            "There is only one configuration, so nothing is compared".to_owned()
        } else if sweep.seeds < 2 {
            ONE_SEED.to_owned()
        } else if let Some(win) = judged.iter().find_map(|(metric, best)| self.win(sweep, metric, best)) {
            win
        } else if metrics.iter().all(|metric| higher_is_better(metric).is_none()) {
            format!("There is no winner, since neither higher nor lower is better in {}", and_list(metrics))
        } else if judged.is_empty() {
            "Nothing is ahead, since no two configurations measured the same metric".to_owned()
        } else {
            let names = match judged[..] {
                [(only, _)] => only.clone(),
                _ => format!("any of the {} metrics", judged.len()),
            };
            format!("No configuration is clearly ahead on {names}")
        }
    }

    fn win(&self, sweep: &SweepFindings, metric: &str, best: &Best) -> Option<String> {
        let winner = self.cells.get(best.cell)?;
        let is_beaten = |cell: usize| cell != best.cell && !best.rivals.contains(&cell);
        let has_beaten_any = (0..self.cells.len()).any(|cell| {
            is_beaten(cell) && self.cells[cell].sweep == sweep.name && self.cells[cell].has_measured(metric)
        });
        let name = winner.name();
        let sentence = match &best.lead {
            Some(lead) => {
                let loser = self.cells.get(lead.over)?;
                let money = sweep.currency_of(metric);
                let mean = |cell: &CellFindings| {
                    Some(estimate(metric, &cell.metrics.get(metric)?.without_interval()))
                };
                let by = format!(
                    "by {}{money} ({} against {}{money})",
                    margin(metric, &lead.by),
                    mean(winner)?,
                    mean(loser)?
                );
                match best.rivals.is_empty() {
                    true => format!("{name} wins on {metric}: it beats {} {by}", loser.name()),
                    false => format!("{name} beats {} on {metric} {by}", loser.name()),
                }
            }
            // The findings of the first release do not have the size of the lead.
            None if has_beaten_any => format!("{name} leads on {metric}"),
            None => return None,
        };
        Some(qualified(sentence, &self.reservations(sweep, best)))
    }

    /// What speaks against taking the best cell.
    fn reservations(&self, sweep: &SweepFindings, best: &Best) -> Vec<String> {
        let winner = &self.cells[best.cell];
        let mut lost = sweep.metrics_as_shown();
        lost.retain(|&metric| {
            let is_behind = |other: &Best| other.cell != best.cell && !other.rivals.contains(&best.cell);
            winner.has_measured(metric) && sweep.best.get(metric).is_some_and(is_behind)
        });
        let reservations = [
            (!best.rivals.is_empty())
                .then(|| format!("is not clearly ahead of {}", self.names(&best.rivals))),
            (!lost.is_empty()).then(|| format!("loses on {}", and_list(lost))),
            winner.trouble.as_ref().map(|trouble| format!("in its worst run {}", trouble.headline())),
        ];
        reservations.into_iter().flatten().collect()
    }

    /// Those of a few cells, or else their number.
    pub fn names(&self, cells: &[usize]) -> String {
        const MOST_NAMED: usize = 3;
        if cells.len() > MOST_NAMED {
            return format!("{} others", cells.len());
        }
        and_list(cells.iter().filter_map(|&cell| self.cells.get(cell)).map(CellFindings::name))
    }
}

impl SweepFindings {
    /// What follows a figure of this metric, if it is money.
    pub fn currency_of(&self, metric: &str) -> String {
        currency(metric, self.currency.as_deref())
    }
}

impl CellFindings {
    /// Its values, such as `lru / 2 GB`.
    pub fn name(&self) -> String {
        Vec::from_iter(self.labels.iter().map(|(axis, label)| labelled(axis, label))).join(" / ")
    }

    pub fn has_measured(&self, metric: &str) -> bool {
        self.metrics.get(metric).is_some_and(|it| it.mean.is_some())
    }
}

impl RankingFindings {
    /// It goes by the first ranking, that of the origin's load.
    fn conclusion(&self) -> String {
        let best = self.leagues.first().and_then(|league| league.standings.split_first());
        let Some((first, others)) = best.filter(|(first, _)| first.rank.is_some()) else {
            return "Nothing is ahead, since no value was measured in every contest".to_owned();
        };
        let Some((_, high)) = first.overall.interval() else { return ONE_SEED.to_owned() };
        let name = labelled(&self.axis, &first.label);
        let baseline = labelled(&self.axis, &self.baseline);
        let over = format!("Over {}", counted(self.contests.len(), "contest"));
        if high >= 1.0 {
            let is_beaten = |ratio: &Estimate| ratio.low > Some(1.0);
            return match others.first().filter(|_| first.label == self.baseline) {
                Some(second) if others.iter().all(|it| is_beaten(&it.overall)) => {
                    let more = less_one(&second.overall);
                    let second = labelled(&self.axis, &second.label);
                    format!(
                        "{over}, {name} wins: {second} takes {} more from the origin",
                        estimate(ORIGIN_LOAD, &more)
                    )
                }
                _ => format!("{over}, no value is clearly ahead of {baseline} on {ORIGIN_LOAD}"),
            };
        }
        let less = estimate(ORIGIN_LOAD, &less_one(&first.overall).negated());
        let sentence =
            format!("{over}, {name} ranks first: it takes {less} less from the origin than {baseline}");
        let close = others.first().filter(|second| second.overall.low.is_some_and(|low| low <= high));
        let lost = Vec::from_iter(
            self.leagues.iter().filter(|it| it.is_clearly_worse(&first.label)).map(|it| &it.metric),
        );
        let reservations = [
            close.map(|second| {
                format!("its interval overlaps that of {}", labelled(&self.axis, &second.label))
            }),
            (!lost.is_empty()).then(|| format!("it loses to {baseline} on {}", and_list(lost))),
        ];
        qualified(sentence, &Vec::from_iter(reservations.into_iter().flatten()))
    }
}

fn qualified(sentence: String, reservations: &[String]) -> String {
    if reservations.is_empty() {
        sentence
    } else {
        format!("{sentence}, but {}", reservations.join(", and "))
    }
}

/// A ratio as the share by which it is over 1.
fn less_one(ratio: &Estimate) -> Estimate {
    let [mean, low, high] = [ratio.mean, ratio.low, ratio.high].map(|end| Some(end? - 1.0));
    Estimate { mean, low, high, ..*ratio }
}

impl MetricRanking {
    /// Whether a value's whole interval, over all contests, is on the wrong side of the first value.
    fn is_clearly_worse(&self, label: &str) -> bool {
        let level = f64::from(self.ratios);
        let interval =
            self.standings.iter().find(|it| it.label == label).and_then(|it| it.overall.interval());
        interval.is_some_and(|(low, high)| match higher_is_better(&self.metric) {
            Some(true) => high < level,
            _ => low > level,
        })
    }
}

/// Such as `Of 8 claims, 6 hold and 2 are unclear`. Our own claims count only if there are no others.
pub fn tally<'a>(claims: impl IntoIterator<Item = &'a ClaimFindings>) -> String {
    let (ours, theirs): (Vec<_>, Vec<_>) = claims.into_iter().partition(|claim| claim.ours);
    let claims = if theirs.is_empty() { ours } else { theirs };
    let mut parts = Vec::new();
    for (verdict, of_one, of_several) in [
        (Verdict::Holds, "holds", "hold"),
        (Verdict::Fails, "fails", "fail"),
        (Verdict::Unclear, "is unclear", "are unclear"),
    ] {
        match claims.iter().filter(|claim| claim.verdict == verdict).count() {
            0 => {}
            1 => parts.push(format!("1 {of_one}")),
            count => parts.push(format!("{count} {of_several}")),
        }
    }
    let sentence = format!("Of {}, {}", counted(claims.len(), "claim"), and_list(parts));
    match claims.iter().filter(|claim| !claim.depends_on.is_empty()).count() {
        _ if claims.is_empty() => "There are no claims".to_owned(),
        0 => sentence,
        count => format!("{sentence}; our modelling choices decide {count} of these verdicts"),
    }
}
