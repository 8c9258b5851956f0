//! The two draws of the schedule: which blocks to prefetch, and which neighbour to ask.

use crate::plugin::{Random, Share};

/// Keeps a `1 / viewers` share of the `candidates`, at random: its whole part always, and one more
/// with the chance of its fraction.
pub fn keep_share(candidates: &mut Vec<u32>, viewers: usize, free_slots: usize, random: &mut Random) {
    let fraction = (candidates.len() % viewers) as f64 / viewers as f64;
    let share = candidates.len() / viewers + usize::from(random.chance(fraction));
    random.keep(candidates, share.min(free_slots));
}

/// Neighbours weigh their speeds, which are 0 if unknown, and at least a `floor` of the fastest. Those
/// at the floor together weigh no more than the others.
pub fn weights(speeds: &[f64], floor: Share) -> impl Iterator<Item = f64> + Clone {
    let floor = (speeds.iter().copied().fold(0.0, f64::max) * floor.0).max(1.0);
    let proven: f64 = speeds.iter().filter(|&&speed| speed > floor).sum();
    let unproven = speeds.iter().filter(|&&speed| speed <= floor).count();
    let floor = if proven > 0.0 { floor.min(proven / unproven as f64) } else { floor };
    speeds.iter().map(move |speed| speed.max(floor))
}
