//! A trace run through single caches, with the policy code that peers use.

mod belady;
mod lane;

pub use lane::Outcome;

use self::belady::{Belady, Foresight};
use self::lane::Lane;
use crate::cache::{CacheSettings, Policies, Policy};
use crate::formats::{Access, CacheTrace, CacheTraceSource, Loaded};
use crate::model::{Capacity, InputError, one_of};

/// The one policy that peers cannot run.
const BELADY: &str = "belady";
/// So many requests take 1.6 GB while their future is worked out.
const MOST_HELD: usize = 100_000_000;

/// Every policy at every size, on one pass over a trace.
pub struct Replay {
    pub trace: CacheTraceSource,
    pub policies: Vec<String>,
    pub sizes: Vec<Capacity>,
    pub seed: u64,
}

impl Replay {
    /// The outcomes by policy, then by size.
    pub fn run(&self, known: &Policies) -> Result<Loaded<Vec<Outcome>>, InputError> {
        let (foresight, mut lanes) = (Foresight::default(), Vec::new());
        for name in &self.policies {
            for &size in &self.sizes {
                lanes.push(Lane::new(name, policy(name, known, &foresight)?, size, self.seed));
            }
        }
        let mut trace = CacheTrace::open(&self.trace)?;
        if !trace.has_sizes() && self.sizes.iter().any(|size| matches!(size, Capacity::Bytes(_))) {
            let remedy = "count objects with a size that has no unit, or set --size-column";
            return Err(trace.error("the trace has no sizes, so it cannot fill a cache of bytes", remedy));
        }

        let mut request = |access: Access| {
            foresight.reveal(access.next);
            lanes.iter_mut().for_each(|lane| lane.request(access));
        };
        if self.policies.iter().any(|name| name == BELADY) && !trace.knows_the_future() {
            with_future(&mut trace)?.into_iter().for_each(request);
        } else {
            while let Some(access) = trace.read()? {
                request(access);
            }
        }
        Ok(Loaded { value: lanes.into_iter().map(|lane| lane.outcome).collect(), facts: trace.finish()? })
    }
}

fn policy(name: &str, known: &Policies, foresight: &Foresight) -> Result<Box<dyn Policy>, InputError> {
    if name == BELADY {
        return Ok(Box::new(Belady::new(foresight.clone())));
    }
    let names = || known.list().map(|(name, _)| name).chain([BELADY]);
    let fault = |message, remedy| InputError::new(message, remedy).in_source("--policy");
    if names().all(|known| known != name) {
        return Err(fault(format!("unknown policy `{name}`"), one_of(name, names())));
    }
    let factory = known.resolve(&mut CacheSettings { policy: name.to_owned(), ..CacheSettings::default() });
    factory.map(|make| make()).map_err(|invalid| fault(invalid.message, invalid.remedy))
}

/// The whole trace, with each request's `next` filled in.
fn with_future(trace: &mut CacheTrace) -> Result<Vec<Access>, InputError> {
    let mut held = Vec::new();
    while let Some(access) = trace.read()? {
        if held.len() == MOST_HELD {
            let message = format!("`{BELADY}` cannot look ahead through more than {MOST_HELD} requests");
            return Err(trace.error(message, "use a part of the trace, or convert it to oracleGeneral"));
        }
        held.push(access);
    }
    belady::look_ahead(&mut held);
    Ok(held)
}

#[cfg(test)]
mod real_data;
