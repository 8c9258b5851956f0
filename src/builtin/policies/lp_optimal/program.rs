//! The linear program, which a sort solves exactly.

use super::settings::SurplusRule;

/// One block, as the planner sees it.
#[derive(Clone, Copy, Debug)]
pub struct Item {
    /// `w`: the requests for it in a slot.
    pub wanted: f64,
    /// `x`: its copies.
    pub copies: f64,
    /// `p`: the chance that a copy is used to serve it.
    pub serving: f64,
}

/// The evictions `u` that minimise `Σ max(0, w − p (x + w − u))`, with `0 ≤ u ≤ x` and `Σ u = total`;
/// or every copy, if there are not so many.
pub fn solve(items: &[Item], total: f64, rule: SurplusRule) -> Vec<f64> {
    // Evictions cost nothing up to the surplus, and `p` each from there.
    let surplus = |&Item { wanted: w, copies: x, serving: p }: &Item| {
        if p > 0.0 { (x + w - w / p).clamp(0.0, x) } else { x }
    };
    let mut evictions: Vec<f64> = items.iter().map(surplus).collect();
    let free: f64 = evictions.iter().sum();
    if free >= total && rule == SurplusRule::Proportional {
        for u in evictions.iter_mut() {
            *u *= total / free.max(f64::MIN_POSITIVE);
        }
        return evictions;
    }
    let mut cheapest_first: Vec<usize> = (0..items.len()).collect();
    cheapest_first.sort_by(|&a, &b| items[a].serving.total_cmp(&items[b].serving));
    let mut left = if free >= total { total } else { total - free };
    for item in cheapest_first {
        let (certain, most) =
            if free >= total { (0.0, evictions[item]) } else { (evictions[item], items[item].copies) };
        let taken = left.min(most - certain);
        evictions[item] = certain + taken;
        left -= taken;
    }
    evictions
}

#[cfg(test)]
mod tests {
    use microlp::{ComparisonOp, OptimizationDirection, Problem};
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn spare_copies_go_in_proportion_or_from_the_block_that_serves_least() {
        // The surpluses, x + w − w / p, are 6 and 2.
        let items = [
            Item { wanted: 4.0, copies: 10.0, serving: 0.5 },
            Item { wanted: 1.0, copies: 5.0, serving: 0.25 },
        ];
        assert_eq!(solve(&items, 4.0, SurplusRule::Proportional), [3.0, 1.0]);
        assert_eq!(solve(&items, 4.0, SurplusRule::LeastServing), [2.0, 2.0]);
    }

    proptest! {
        #![proptest_config(crate::seeded_cases(200))]

        #[test]
        fn the_sort_reaches_the_optimum_of_a_general_solver(
            items in prop::collection::vec((0.0..30.0, 0..60_u8, 0.01..1.0), 1..25),
            share in 0.0..0.99,
            rule in prop::sample::select(&[SurplusRule::Proportional, SurplusRule::LeastServing][..]),
        ) {
            let items: Vec<Item> = items.into_iter().map(|(wanted, copies, serving)| Item { wanted, copies: copies.into(), serving }).collect();
            let total = share * items.iter().map(|item| item.copies).sum::<f64>();
            let mut problem = Problem::new(OptimizationDirection::Minimize);
            let evictions: Vec<_> = items.iter().map(|item| (problem.add_var(0.0, (0.0, item.copies)), 1.0)).collect();
            for (Item { wanted: w, copies: x, serving: p }, (u, _)) in items.iter().zip(&evictions) {
                let shortfall = problem.add_var(1.0, (0.0, f64::INFINITY));
                problem.add_constraint([(shortfall, 1.0), (*u, -p)], ComparisonOp::Ge, w - p * (x + w));
            }
            problem.add_constraint(evictions, ComparisonOp::Eq, total);

            let ours = solve(&items, total, rule);
            let cost = |(item, u): (&Item, &f64)| (item.wanted - item.serving * (item.copies + item.wanted - u)).max(0.0);
            prop_assert!((items.iter().zip(&ours).map(cost).sum::<f64>() - problem.solve().unwrap().into_solution().unwrap().objective()).abs() < 1e-6);
            prop_assert!((ours.iter().sum::<f64>() - total).abs() < 1e-6);
            prop_assert!(items.iter().zip(&ours).all(|(item, &u)| (0.0..=item.copies + 1e-9).contains(&u)));
        }
    }
}
