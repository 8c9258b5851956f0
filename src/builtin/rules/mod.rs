//! The built-in bitrate rules.

mod average;
mod bba;
mod bola;
mod dynamic;
mod fixed;
mod hls_js;
mod mpc;
mod sabre;
mod swarm_aware;
mod throughput;

use crate::plugin::{InputError, Plugins};

pub fn register(plugins: Plugins) -> Result<Plugins, InputError> {
    plugins
        .with_rule("hls-js", "as the hls.js player does: by throughput, and slow to rise", hls_js::configure)?
        .with_rule(
            "throughput",
            "the highest rung that the measured throughput carries",
            throughput::configure,
        )?
        .with_rule("bola", "by the buffer, with the throughput as a limit on rises", bola::configure)?
        .with_rule("dynamic", "throughput while the buffer is low, and otherwise bola", dynamic::configure)?
        .with_rule("bba", "by the buffer alone, in a straight line", bba::configure)?
        .with_rule("mpc", "the first rung of the best plan for the next few blocks", mpc::configure)?
        .with_rule(
            "swarm-aware",
            "not misled by slow peers, and drawn to the rungs that others hold",
            swarm_aware::configure,
        )?
        .with_rule("fixed", "always one rung", fixed::configure)
}

#[cfg(test)]
mod tests;
