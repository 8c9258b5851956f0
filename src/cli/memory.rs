//! Whether a run fits in the memory that this process may take.

use memmap2::MmapMut;

use crate::model::Size;
use crate::scenario::Footprint;

/// Away from the built-ins a footprint may be out by a factor of two, and others may take memory meanwhile.
const SAFETY_FACTOR: u64 = 4;

/// In bytes.
struct FreeMemory {
    /// For all runs together.
    shared: u64,
    /// Whether `shared` is what a cgroup leaves: that of a container, a Slurm job or a service.
    is_limited: bool,
    /// What a limit such as `ulimit -v` or `-d` leaves to each process, if that is less.
    for_one_process: Option<u64>,
}

/// What to do about the memory of a sweep.
#[derive(Default)]
pub struct MemoryAdvice {
    pub warning: Option<String>,
    /// Whether a run may well run out, which would end every other run in its process.
    pub is_tight: bool,
}

/// A warning, if the run would take more than is free.
pub fn shortage(footprint: &Footprint) -> Option<String> {
    FreeMemory::now()?.shortage(footprint)
}

pub fn advice(runs_at_once: usize, each: &Footprint) -> MemoryAdvice {
    FreeMemory::now().map(|free| free.advice(runs_at_once as u64, each)).unwrap_or_default()
}

impl FreeMemory {
    /// `None` if the system does not say.
    fn now() -> Option<Self> {
        let shared = sys_lib::mem::free().ok()?.raw();
        let is_limited = sys_lib::mem::host_free().is_ok_and(|host| shared < host.raw() / 10 * 9);
        Some(Self { shared, is_limited, for_one_process: address_space(shared) })
    }

    fn shortage(&self, footprint: &Footprint) -> Option<String> {
        let (free, words) = match self.for_one_process {
            Some(free) => {
                (free, format!("the process's limit (`ulimit -v` or `-d`) leaves {}", rounded(free)))
            }
            None => (self.shared, self.shared_in_words()),
        };
        let Footprint { total, mostly, .. } = footprint;
        (total.bytes() > free).then(|| {
            format!(
                "the run needs about {} of memory and {words}; most of it is for {mostly}",
                total.rounded()
            )
        })
    }

    fn advice(&self, runs: u64, each: &Footprint) -> MemoryAdvice {
        let fitting = self.shared / each.total.bytes();
        let too_many = || {
            let each = each.total.rounded();
            let free = self.shared_in_words();
            format!("a run needs about {each} of memory and {free}; give `--jobs {fitting}`, not {runs}")
        };
        MemoryAdvice {
            warning: self.shortage(each).or_else(|| (fitting < runs).then(too_many)),
            is_tight: self.for_one_process.is_some() || fitting < runs.saturating_mul(SAFETY_FACTOR),
        }
    }

    fn shared_in_words(&self) -> String {
        let limit = if self.is_limited { " under the cgroup's limit" } else { "" };
        format!("{} is free{limit}", rounded(self.shared))
    }
}

fn rounded(bytes: u64) -> String {
    Size::from_bytes(bytes).rounded()
}

/// How much more this process could allocate, if that is under `most`.
///
/// Asking for memory and leaving it untouched costs nothing, and finds any system's limits.
fn address_space(most: u64) -> Option<u64> {
    let is_granted = |bytes: u64| usize::try_from(bytes).is_ok_and(|bytes| MmapMut::map_anon(bytes).is_ok());
    if most == 0 || is_granted(most) {
        return None;
    }
    let mut granted = 0;
    let mut refused = most;
    while refused - granted > 1 << 20 {
        let middle = granted.midpoint(refused);
        if is_granted(middle) {
            granted = middle;
        } else {
            refused = middle;
        }
    }
    // The allocator has set address space aside that it has yet to use.
    let unused = memory_stats::memory_stats().map_or(0, |it| it.virtual_mem.saturating_sub(it.physical_mem));
    Some(most.min(granted + unused as u64))
}

#[cfg(test)]
mod tests {
    use super::*;

    const GB: u64 = 1_000_000_000;

    fn advice_for(runs: u64, is_limited: bool, for_one_process: Option<u64>) -> (String, bool) {
        let each = Footprint { total: Size::from_bytes(2 * GB), mostly: "peers" };
        let advice = FreeMemory { shared: 9 * GB, is_limited, for_one_process }.advice(runs, &each);
        (advice.warning.unwrap_or_default(), advice.is_tight)
    }

    #[test]
    fn a_cgroups_limit_is_shared_by_all_runs_and_is_named() {
        assert_eq!(advice_for(1, true, None), (String::new(), false));
        assert_eq!(advice_for(4, true, None), (String::new(), true));
        assert!(
            advice_for(5, true, None).0.ends_with("free under the cgroup's limit; give `--jobs 4`, not 5")
        );
        assert!(advice_for(5, false, None).0.ends_with("9 GB is free; give `--jobs 4`, not 5"));
    }

    #[test]
    fn a_limit_on_the_process_holds_for_each_run_alone() {
        assert_eq!(advice_for(4, false, Some(3 * GB)), (String::new(), true));
        assert!(advice_for(1, false, Some(GB)).0.contains("(`ulimit -v` or `-d`) leaves 1 GB"));
    }
}
