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

/// A container may allow less than its machine has. `None` if the system does not say.
fn free() -> Option<Size> {
    let mut system = System::new();
    system.refresh_memory();
    let allowed = system.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory);
    Some(system.available_memory().min(allowed)).filter(|&bytes| bytes > 0).map(Size::from_bytes)
}
