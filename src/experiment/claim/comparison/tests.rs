use rand::SeedableRng;
use rand_distr::{Distribution, Normal};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::Margin::{Absolute, Relative};
use super::Verdict::{Fails, Holds, Unclear};
use super::*;

const ABOVE: Criterion = Criterion { downward: false, least: None, most: None, is_step: false };

impl Criterion {
    fn verdict(self, pairs: &[(f64, f64)]) -> Verdict {
        self.apply_in_turn(&Looks::once(pairs.len()), pairs.len(), |_| pairs.to_vec()).verdict
    }
}

#[test]
fn a_verdict_follows_from_the_interval_of_the_paired_differences() {
    // The differences are 9, 10 and 11: 10 ± 4.303 / √3, or from 7.52 to 12.48.
    let pairs = [(109.0, 100.0), (510.0, 500.0), (911.0, 900.0)];
    for (least, most, verdict) in [
        (None, None, Holds),
        (Some(7.5), None, Holds),
        (Some(7.6), None, Unclear),
        (Some(12.4), None, Unclear),
        (Some(12.5), None, Fails),
        (Some(-12.5), Some(12.5), Holds),
        (Some(-12.4), Some(12.4), Unclear),
        (Some(-7.5), Some(7.5), Fails),
    ] {
        let test = Criterion { least: least.map(Absolute), most: most.map(Absolute), ..ABOVE };
        assert_eq!(test.verdict(&pairs), verdict, "{least:?} {most:?}");
    }
    assert_eq!(Criterion { downward: true, ..ABOVE }.verdict(&pairs), Fails);
    assert_eq!(ABOVE.verdict(&pairs[..1]), Unclear);
}

#[test]
fn a_relative_margin_is_a_share_of_the_reference() {
    let halves = [(50.0, 100.0), (51.0, 102.0), (49.0, 98.0)];
    let below_by =
        |share| Criterion { downward: true, least: Some(Relative(share)), ..ABOVE }.verdict(&halves);
    assert_eq!([below_by(0.45), below_by(0.55)], [Holds, Fails]);
}

#[test]
fn an_equal_figure_is_not_above_but_is_within_any_margin() {
    let equal = [(1.0, 1.0), (2.0, 2.0)];
    assert_eq!(ABOVE.verdict(&equal), Fails);
    assert_eq!(
        Criterion { least: Some(Absolute(0.0)), most: Some(Absolute(0.0)), ..ABOVE }.verdict(&equal),
        Holds
    );
}

#[test]
fn a_step_of_a_trend_may_be_within_noise_but_not_clearly_backwards() {
    let step = Criterion { least: Some(Absolute(0.0)), is_step: true, ..ABOVE };
    assert_eq!(step.verdict(&[(1.0, 2.0), (2.0, 1.5)]), Holds);
    assert_eq!(step.verdict(&[(1.0, 2.0), (2.0, 3.01)]), Fails);
}

/// The shares of simulated claims that hold and that fail, when each of their comparisons has this true mean.
fn shares(looks: &Looks, comparisons: usize, mean: f64) -> (f64, f64) {
    const CLAIMS: usize = 3_000;
    let budget = *looks.seeds().last().unwrap();
    let mut draws = Normal::new(mean, 1.0).unwrap().sample_iter(Xoshiro256PlusPlus::seed_from_u64(1));
    let mut verdict = || {
        let pairs: Vec<_> = draws.by_ref().take(budget).map(|value| (value, 0.0)).collect();
        ABOVE.apply_in_turn(looks, budget, |seeds| pairs[..seeds].to_vec()).verdict
    };
    let verdicts: Vec<_> = (0..CLAIMS).map(|_| (0..comparisons).map(|_| verdict()).min().unwrap()).collect();
    let share = |wanted| verdicts.iter().filter(|&&it| it == wanted).count() as f64 / CLAIMS as f64;
    (share(Holds), share(Fails))
}

#[test]
fn adding_seeds_keeps_the_95_percent_level() {
    // On the very bound, any clear verdict is a wrong one. Plain intervals at these four looks give about 15%.
    let (holds, fails) = shares(&Looks::doubling(3, 24, 1), 1, 0.0);
    assert!((0.03..=0.05).contains(&(holds + fails)), "{holds} + {fails}");
}

#[test]
fn many_comparisons_do_not_make_a_claim_fail_by_chance() {
    // Uncorrected, one of five would fail in 1 − 0.975⁵ = 12% of claims.
    let (_, fails) = shares(&Looks::doubling(4, 8, 5), 5, 0.0);
    assert!((0.01..=0.03).contains(&fails), "{fails}");
}

#[test]
fn added_seeds_settle_what_the_first_leave_unclear() {
    // For one standard deviation, the t test's power is 0.18 with 3 seeds at 5%, and 0.98 with 24 at 1.25%.
    let (first, _) = shares(&Looks::once(3), 1, 1.0);
    let (last, _) = shares(&Looks::doubling(3, 24, 1), 1, 1.0);
    assert!((first - 0.18).abs() < 0.025 && last > 0.97, "{first} {last}");
}

#[test]
fn only_an_unclear_comparison_with_budget_left_asks_for_seeds() {
    let looks = Looks::doubling(2, 4, 1);
    let next = |pairs: &[(f64, f64)], run| ABOVE.apply_in_turn(&looks, run, |_| pairs.to_vec()).next_look;
    let unclear = [(1.0, 0.0), (-1.0, 0.0)];
    assert_eq!([next(&unclear, 2), next(&unclear, 4)], [Some(4), None]);
    assert_eq!([next(&[(1.0, 0.0); 2], 2), next(&[], 2)], [None, None]);
}
