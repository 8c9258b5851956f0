//! Whether a run fits in this machine's memory.

use sysinfo::System;

use crate::model::Size;
use crate::scenario::Footprint;

/// A warning, if the run would take more than is free.
pub fn shortage(footprint: &Footprint) -> Option<String> {
    let free = free().filter(|&free| footprint.total > free)?;
    Some(format!(
        "the run needs about {} of memory and {} is free; most of it is for {}",
        footprint.total.rounded(),
        free.rounded(),
        footprint.mostly
    ))
}

/// A warning, if so many runs at once would take more than is free.
pub fn shortage_for(runs: usize, each: &Footprint) -> Option<String> {
    let free = free()?;
    match free.bytes() / each.total.bytes() {
        0 => shortage(each),
        fitting => (fitting < runs as u64).then(|| {
            let (each, free) = (each.total.rounded(), free.rounded());
            format!(
                "a run needs about {each} of memory and {free} is free; give `--jobs {fitting}`, not {runs}"
            )
        }),
    }
}

/// A container may allow less than its machine has. `None` if the system does not say.
fn free() -> Option<Size> {
    let mut system = System::new();
    system.refresh_memory();
    let allowed = system.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory);
    Some(system.available_memory().min(allowed)).filter(|&bytes| bytes > 0).map(Size::from_bytes)
}
