//! A trace run through single caches, with the policy code that peers use.

mod belady;
mod replayed_cache;

use std::sync::atomic::{AtomicBool, Ordering};

pub use replayed_cache::Misses;

use self::belady::{Belady, NextRequest, StatedFuture};
use self::replayed_cache::ReplayedCache;
use crate::cache::Policy;
use crate::formats::{Access, CacheTrace, CacheTraceSource, Loaded, read_ahead};
use crate::model::{Capacity, InputError, one_of};
use crate::plugin::Plugins;

/// The one policy that peers cannot run.
pub const BELADY: &str = "belady";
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
    /// The results by policy, then by size. Once `interrupted` is set, they are of a part of the trace.
    pub fn run(&self, known: &Plugins, interrupted: &AtomicBool) -> Result<Loaded<Vec<Misses>>, InputError> {
        if let Some(results) = self.pass(known, true, interrupted)? {
            return Ok(results);
        }
        let fault = "the trace's positions of next requests are missing or wrong";
        let again = if self.trace.file.is_file() { self.pass(known, false, interrupted)? } else { None };
        let mut results = again.ok_or_else(|| {
            let remedy = format!("`{BELADY}` must then read it twice, so give a file and not a pipe");
            InputError::new(fault, remedy).in_source(self.trace.file.display())
        })?;
        results.facts.assumed.push(format!("{fault}, so `{BELADY}` works them out"));
        Ok(results)
    }

    /// `None` if it trusted the trace's own positions of next requests, and one was wrong.
    fn pass(
        &self,
        known: &Plugins,
        trusts_trace: bool,
        interrupted: &AtomicBool,
    ) -> Result<Option<Loaded<Vec<Misses>>>, InputError> {
        let next_request = NextRequest::default();
        let mut caches = Vec::new();
        for name in &self.policies {
            for &size in &self.sizes {
                caches.push(ReplayedCache::new(name, policy(name, known, &next_request)?, size, self.seed));
            }
        }
        let mut trace = CacheTrace::open(&self.trace)?;
        if !trace.has_sizes() && self.sizes.iter().any(|size| matches!(size, Capacity::Bytes(_))) {
            let remedy = "count objects with a size that has no unit, or set --size-column";
            return Err(trace.error("the trace has no sizes, so it cannot fill a cache of bytes", remedy));
        }

        let mut request = |batch: &[Access], warmup: Option<u64>| {
            for cache in &mut caches {
                cache.request_all(batch, warmup.unwrap_or(u64::MAX), &next_request);
            }
        };
        let looks_ahead = self.policies.iter().any(|name| name == BELADY);
        if looks_ahead && !(trusts_trace && trace.has_next_requests()) {
            let whole = with_next_requests(&mut trace)?;
            for batch in whole.chunks(1 << 16).take_while(|_| !interrupted.load(Ordering::Relaxed)) {
                request(batch, trace.warmup_requests());
            }
        } else {
            let mut stated = StatedFuture::default();
            // Reading on after a fault could wait for a pipe, and hold the error back.
            let mut is_sound = true;
            let read = || {
                let batch = is_sound.then(|| trace.read())?;
                is_sound = batch.is_ok();
                batch.map(|batch| Some((batch?, trace.warmup_requests()))).transpose()
            };
            let comes_true = read_ahead(std::iter::from_fn(read), 1, |batches| {
                for batch in batches.take_while(|_| !interrupted.load(Ordering::Relaxed)) {
                    let (batch, warmup) = batch?;
                    if looks_ahead && !stated.comes_true(&batch) {
                        return Ok(false);
                    }
                    request(&batch, warmup);
                }
                Ok::<_, InputError>(true)
            })?;
            if !comes_true {
                return Ok(None);
            }
        }
        let warmup = trace.warmup_requests();
        let mut facts = trace.finish()?;
        let value: Vec<_> = caches.into_iter().map(|cache| cache.result).collect();
        if self.trace.warmup.is_some() {
            let Some(requests) = warmup.filter(|_| value.iter().any(|result| result.requests > 0)) else {
                let fault = InputError::new("the warm-up takes the whole trace", "give a shorter one");
                return Err(fault.in_source("--warmup"));
            };
            facts
                .assumed
                .push(format!("the warm-up ends after request {requests}, and only later ones count"));
        }
        Ok(Some(Loaded { value, facts }))
    }
}

fn policy(name: &str, known: &Plugins, next_request: &NextRequest) -> Result<Box<dyn Policy>, InputError> {
    if name == BELADY {
        return Ok(Box::new(Belady::new(next_request.clone())));
    }
    let names = || known.policies.list().map(|(name, _)| name).chain([BELADY]);
    let fault = |message, remedy| InputError::new(message, remedy).in_source("--policy");
    if names().all(|known| known != name) {
        return Err(fault(format!("unknown policy `{name}`"), one_of(name, names())));
    }
    let factory = known.policies.resolve(name, &mut toml::Table::new());
    let policy = factory.map_err(|invalid| fault(invalid.message, invalid.remedy))?.policy();
    if policy.needs_swarm() {
        return Err(fault(
            format!("`{name}` works by messages with other nodes, and a replay has one cache alone"),
            format!("try it in a swarm: swarmlab run evening --set cache.policy={name}"),
        ));
    }
    Ok(policy)
}

/// The whole trace, with each request's `next` filled in.
fn with_next_requests(trace: &mut CacheTrace) -> Result<Vec<Access>, InputError> {
    let mut held = Vec::new();
    while let Some(batch) = trace.read()? {
        if held.len() + batch.len() > MOST_HELD {
            let message = format!("`{BELADY}` cannot look ahead through more than {MOST_HELD} requests");
            return Err(trace.error(message, "use a part of the trace, or convert it to oracleGeneral"));
        }
        held.extend(batch);
    }
    belady::look_ahead(&mut held);
    Ok(held)
}

#[cfg(test)]
mod real_data;

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::testing::{assert_refused, records, with_file};
    use crate::model::Size;

    /// The reference string of Silberschatz, Galvin and Gagne's chapter on page replacement.
    const TEXTBOOK: [u64; 20] = [7, 0, 1, 2, 0, 3, 0, 4, 2, 3, 0, 3, 2, 1, 2, 0, 1, 7, 0, 1];

    fn misses(
        trace: impl AsRef<[u8]>,
        policies: &[&str],
        size: Capacity,
    ) -> Result<Vec<(u64, u64)>, InputError> {
        let results = with_file(trace, |path| {
            let trace = CacheTraceSource { file: path.to_owned(), ..CacheTraceSource::default() };
            let policies = policies.iter().map(|&name| name.to_owned()).collect();
            Replay { trace, policies, sizes: vec![size], seed: 1 }
                .run(&Plugins::default(), &AtomicBool::default())
        });
        Ok(results?.value.iter().map(|result| (result.misses, result.miss_bytes)).collect())
    }

    #[test]
    fn three_frames_fault_as_the_textbook_says() {
        let trace: String = TEXTBOOK.iter().map(|page| format!("{page}\n")).collect();
        assert_eq!(
            misses(trace, &["fifo", "lru", "belady"], Capacity::Blocks(3)),
            Ok(vec![(15, 15), (12, 12), (9, 9)])
        );
    }

    #[test]
    fn belady_takes_the_future_from_a_trace_that_has_it() {
        let next = |at: usize| {
            (at + 1..20).find(|&later| TEXTBOOK[later] == TEXTBOOK[at]).map_or(-1, |at| at as i64 + 1)
        };
        let trace: Vec<_> = (0..20).map(|at| (TEXTBOOK[at], 100, next(at))).collect();
        assert_eq!(
            misses(records(&trace), &["belady"], Capacity::Bytes(Size::from_bytes(300))),
            Ok(vec![(9, 900)])
        );
    }

    #[test]
    fn belady_works_out_a_future_that_the_trace_lacks_or_has_wrong() {
        for next in [|_| -1, |_| 0, |at: i64| 100 - at] {
            let trace = Vec::from_iter((0..).zip(TEXTBOOK).map(|(at, page)| (page, 1, next(at))));
            assert_eq!(misses(records(&trace), &["belady"], Capacity::Blocks(3)), Ok(vec![(9, 9)]));
        }
    }

    #[test]
    fn an_object_larger_than_the_cache_misses_and_evicts_nothing() {
        let trace = "id,size\na,5\nb,11\na,5\nb,11\n";
        assert_eq!(misses(trace, &["lru"], Capacity::Bytes(Size::from_bytes(10))), Ok(vec![(3, 27)]));
    }

    #[test]
    fn a_cache_of_bytes_needs_sizes() {
        assert_refused(misses("1\n", &["lru"], Capacity::Bytes(Size::from_bytes(10))), None, "no sizes");
    }

    #[test]
    fn a_policy_that_needs_a_swarm_is_refused() {
        for name in ["availability", "availability-sampled", "lp-optimal", "adaptive-overwrite"] {
            assert_refused(misses("1\n", &["lru", name], Capacity::Blocks(1)), None, "try it in a swarm");
        }
    }

    #[test]
    fn a_misspelt_policy_gets_a_suggestion() {
        assert_refused(misses("1\n", &["beladi"], Capacity::Blocks(1)), None, "did you mean `belady`?");
    }
}
