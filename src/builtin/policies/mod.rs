//! The built-in cache policies.

mod adaptive_overwrite;
mod arc;
mod availability;
mod balanced;
mod by_title;
mod clock;
mod fifo;
mod gdsf;
mod ghosts;
mod keep_first;
mod lfu;
mod lp_optimal;
mod lru;
mod played_first;
mod pvc;
mod queue;
mod random;
mod s3_fifo;
mod sieve;
mod supply_demand;
mod thinning;

use crate::plugin::{InputError, Invalid, NoSettings, Plugins, Policy, PolicyFactory};

pub fn register(plugins: Plugins) -> Result<Plugins, InputError> {
    plugins
        .with_policy("lru", "drops the block unused for longest", by_title::configure_lru)?
        .with_policy("lfu", "drops the block used least often while cached", by_title::configure_lfu)?
        .with_policy("fifo", "drops the block that arrived first", in_runs::<fifo::Fifo>)?
        .with_policy("random", "drops any block, each as likely", plain::<random::AtRandom>)?
        .with_policy("clock", "like fifo, but a used block goes round again", in_runs::<clock::ClockPolicy>)?
        .with_policy("sieve", "like clock, but new blocks come up first", in_runs::<sieve::Sieve>)?
        .with_policy("arc", "balances blocks used once and blocks used again", plain::<arc::Adaptive>)?
        .with_policy("s3-fifo", "keeps new blocks on trial in a small queue", plain::<s3_fifo::S3Fifo>)?
        .with_policy("gdsf", "drops the block with fewest recent uses for its size", plain::<gdsf::Gdsf>)?
        .with_policy(
            "supply-demand",
            "drops what others hold most of, for its demand",
            with_settings(supply_demand::SupplyDemand::new),
        )?
        .with_policy(
            "pvc-reactive",
            "thins titles whose requests have slowed",
            with_settings(pvc::Pvc::reactive),
        )?
        .with_policy(
            "pvc-proactive",
            "likewise, and turns away what its provider calls cold",
            with_settings(pvc::Pvc::proactive),
        )?
        .with_policy(
            "availability",
            "a planner moves blocks to where they raise availability most",
            availability::configure,
        )?
        .with_policy(
            "availability-sampled",
            "likewise, from the caches of a few peers",
            availability::configure_sampled,
        )?
        .with_policy("lp-optimal", "evicts by odds that a planner solves for", lp_optimal::configure)?
        .with_policy("keep-first", "once full, never changes", in_runs::<keep_first::KeepFirst>)?
        .with_policy(
            "adaptive-overwrite",
            "like keep-first, but clears titles that nobody asks for",
            with_settings(adaptive_overwrite::AdaptiveOverwrite::new),
        )?
        .with_policy(
            "played-first",
            "holds only what is being watched, as a browser does",
            with_settings(played_first::PlayedFirst::new),
        )?
        .with_policy(
            "balanced",
            "keeps what is wanted often and held rarely within reach",
            with_settings(balanced::Balanced::new),
        )
}

fn plain<P: Policy + Default + 'static>(_: NoSettings) -> Result<PolicyFactory, Invalid> {
    Ok(PolicyFactory::new(P::default))
}

/// For a policy whose blocks mostly stay in runs.
fn in_runs<P: Policy + Default + 'static>(_: NoSettings) -> Result<PolicyFactory, Invalid> {
    Ok(PolicyFactory::new(P::default).with_unused_slots())
}

/// For a policy that keeps nothing by slot.
fn with_settings<S: Send + Sync + 'static, P: Policy + 'static>(
    make: fn(&S) -> P,
) -> impl Fn(S) -> Result<PolicyFactory, Invalid> {
    move |settings| Ok(PolicyFactory::new(move || make(&settings)).with_unused_slots())
}

#[cfg(test)]
mod tests;
