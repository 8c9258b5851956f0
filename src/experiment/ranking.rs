//! The values of one axis, ranked over every cell of every sweep.

use indexmap::IndexMap;

use super::findings::{Contest, Estimate, MetricRanking, RankedValue, RankingFindings};
use super::metric::{ORIGIN_LOAD, higher_is_better};
use super::plan::ExperimentPlan;
use super::samples::Samples;

/// How a value's figure is set against that of the first value.
#[derive(Clone, Copy)]
enum GapKind {
    /// A figure below the floor counts as the floor, so that a zero cannot outweigh every other contest.
    Ratio { floor: f64 },
    /// For figures that are often zero, or all but perfect.
    Difference,
}

const LEAGUES: [(&str, GapKind); 4] = [
    (ORIGIN_LOAD, GapKind::Ratio { floor: 0.001 }),
    ("stall_ratio", GapKind::Difference),
    ("completeness", GapKind::Difference),
    ("bytes.control", GapKind::Ratio { floor: 1.0 }),
];

/// A figure for each seed in turn, if its run measured one.
type ValuesInSeedOrder = Vec<Option<f64>>;

pub fn rank(samples: &Samples<'_>) -> Option<RankingFindings> {
    let plan = samples.plan;
    let axis = samples.plan.ranked.as_ref()?;
    let contests = contests(plan, axis);
    let labels: Vec<&str> = contests[0].cells.iter().map(|&cell| &*plan.cells[cell].labels[axis]).collect();
    let league = |(metric, gap)| {
        let rounds = |contest: &Contest| contest.cells.iter().map(|&it| samples.rounds(it, metric)).collect();
        league(metric, gap, &labels, &contests.iter().map(rounds).collect::<Vec<_>>())
    };
    let leagues = LEAGUES.map(league).into();
    Some(RankingFindings { axis: axis.clone(), baseline: labels[0].to_owned(), contests, leagues })
}

fn contests(plan: &ExperimentPlan, axis: &str) -> Vec<Contest> {
    let mut contests = IndexMap::new();
    for (position, cell) in plan.own_cells().iter().enumerate() {
        let mut labels = cell.labels.clone();
        labels.shift_remove(axis);
        let sweep = plan.sweeps[cell.sweep].name.clone();
        let entry = contests.entry((cell.sweep, Vec::from_iter(labels.values().cloned())));
        entry.or_insert(Contest { sweep, labels, cells: Vec::new() }).cells.push(position);
    }
    contests.into_values().collect()
}

/// `figures` are by contest, then by value.
fn league(metric: &str, gap: GapKind, labels: &[&str], figures: &[Vec<ValuesInSeedOrder>]) -> MetricRanking {
    let sign = if higher_is_better(metric) == Some(true) { -1.0 } else { 1.0 };
    let cost = |estimate: &Estimate| estimate.mean.map(|mean| sign * mean);
    let standing = |(value, label): (usize, &&str)| {
        let gaps: Vec<ValuesInSeedOrder> =
            figures.iter().map(|all| gap.between(&all[value], &all[0])).collect();
        let each: Vec<_> = gaps.iter().map(|gaps| Estimate::of(gaps.iter().flatten().copied())).collect();
        let costs = each.iter().enumerate().filter_map(|(contest, it)| Some((contest, cost(it)?)));
        let is_worse = |it: &Estimate| it.within_noise() == Some(false) && cost(it) > Some(0.0);
        // Where the first value measured nothing, no value can be judged.
        let judged = gaps.iter().zip(figures).filter(|(_, all)| all[0].iter().any(Option::is_some));
        RankedValue {
            label: (*label).to_owned(),
            rank: None,
            overall: gap.undo(over_all(&judged.map(|(gaps, _)| gaps).collect::<Vec<_>>())),
            worst: costs.rev().max_by(|a, b| a.1.total_cmp(&b.1)).map(|(contest, _)| contest),
            clearly_worse: (0..each.len()).filter(|&contest| is_worse(&each[contest])).collect(),
            contests: each.into_iter().map(|estimate| gap.undo(estimate)).collect(),
        }
    };
    let mut standings: Vec<RankedValue> = labels.iter().enumerate().map(standing).collect();
    let costs: Vec<f64> = standings.iter().filter_map(|it| cost(&it.overall)).collect();
    for it in &mut standings {
        it.rank = cost(&it.overall).map(|own| 1 + costs.iter().filter(|&&other| other < own).count());
    }
    standings.sort_by_key(|it| it.rank.unwrap_or(usize::MAX));
    MetricRanking { metric: metric.to_owned(), ratios: matches!(gap, GapKind::Ratio { .. }), standings }
}

/// Contests that share a seed are not independent, so each round is first averaged over all of them.
/// A round that any contest lacks is left out.
fn over_all(contests: &[&ValuesInSeedOrder]) -> Estimate {
    let rounds = contests.iter().map(|gaps| gaps.len()).min().unwrap_or(0);
    let sums = (0..rounds).filter_map(|round| contests.iter().map(|gaps| gaps[round]).sum::<Option<f64>>());
    Estimate::of(sums.map(|sum| sum / contests.len() as f64))
}

impl GapKind {
    /// For a ratio, its logarithm.
    fn between(self, own: &ValuesInSeedOrder, first: &ValuesInSeedOrder) -> ValuesInSeedOrder {
        let gap = |(own, first): (f64, f64)| match self {
            Self::Ratio { floor } => (own.max(floor) / first.max(floor)).ln(),
            Self::Difference => own - first,
        };
        own.iter().zip(first).map(|(own, first)| own.zip(*first).map(gap)).collect()
    }

    fn undo(self, it: Estimate) -> Estimate {
        let [mean, low, high] = [it.mean, it.low, it.high].map(|gap| match self {
            // Two seeds far apart can give an interval beyond any float, which JSON could not hold.
            Self::Ratio { .. } => gap.map(|gap| gap.exp().min(f64::MAX)),
            Self::Difference => gap,
        });
        Estimate { mean, low, high, ..it }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// By contest, value and seed. NaN stands for a run that measured nothing.
    fn standings(metric: &str, gap: GapKind, figures: &[[&[f64]; 3]]) -> Vec<RankedValue> {
        let rounds = |seeds: &[f64]| seeds.iter().map(|&it| (!it.is_nan()).then_some(it)).collect();
        let figures: Vec<_> = figures.iter().map(|contest| contest.map(rounds).to_vec()).collect();
        league(metric, gap, &["a", "b", "c"], &figures).standings
    }

    fn order(standings: &[RankedValue]) -> Vec<(&str, Option<usize>)> {
        standings.iter().map(|it| (it.label.as_str(), it.rank)).collect()
    }

    #[test]
    fn an_eighth_in_one_contest_and_double_in_another_make_a_half() {
        let (metric, gap) = LEAGUES[0];
        let found = standings(
            metric,
            gap,
            &[[&[0.8, 0.4], &[0.8, 0.4], &[0.1, 0.05]], [&[0.1, 0.2], &[0.1, 0.2], &[0.2, 0.4]]],
        );
        assert_eq!(order(&found), [("c", Some(1)), ("a", Some(2)), ("b", Some(2))]);
        let (low, high) = found[0].overall.interval().unwrap();
        assert!((low - 0.5).abs() < 1e-12 && (high - 0.5).abs() < 1e-12, "{low} {high}");
        assert_eq!((found[0].worst, &found[0].clearly_worse[..]), (Some(1), &[1][..]));
        assert!(found[2].clearly_worse.is_empty());
    }

    #[test]
    fn a_figure_of_zero_counts_as_the_floor() {
        let (metric, gap) = LEAGUES[0];
        let found = standings(metric, gap, &[[&[0.1], &[0.0], &[0.0005]]]);
        assert_eq!(order(&found), [("b", Some(1)), ("c", Some(1)), ("a", Some(3))]);
        assert!((found[0].overall.mean.unwrap() - 0.01).abs() < 1e-12);
    }

    #[test]
    fn a_value_that_misses_a_contest_has_no_rank_unless_the_first_misses_it_too() {
        let none = &[f64::NAN; 2][..];
        let found = standings(
            "completeness",
            GapKind::Difference,
            &[[&[0.5, 0.5], none, &[0.75, f64::NAN]], [&[0.5; 3], &[1.0; 3], &[0.5; 3]], [none; 3]],
        );
        assert_eq!(order(&found), [("c", Some(1)), ("a", Some(2)), ("b", None)]);
        assert_eq!((found[0].overall.mean, found[0].overall.seeds), (Some(0.125), 1));
    }
}
