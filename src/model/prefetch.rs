//! A run waits mostly for memory, since each event is for another node than the one before.

const CACHE_LINE: usize = 64;
/// Of a larger value, the rest is unlikely to be used by one event.
const MOST_BYTES: usize = 2_048;

/// Has the processor load a value into its cache, without waiting for it.
#[inline(always)]
pub fn prefetch<T: ?Sized>(value: &T) {
    let start = std::ptr::from_ref(value).cast::<u8>();
    let size = size_of_val(value).min(MOST_BYTES);
    prefetch_bytes(start, size);
    if size > align_of_val(value) {
        prefetch_line(start.wrapping_add(size - 1));
    }
}

/// Likewise for so many bytes from the start of a line.
#[inline(always)]
pub fn prefetch_bytes(start: *const u8, size: usize) {
    let mut offset = 0;
    while offset < size {
        prefetch_line(start.wrapping_add(offset));
        offset += CACHE_LINE;
    }
}

/// Likewise for the one line at an address, which may be any.
#[inline(always)]
pub fn prefetch_line<T>(address: *const T) {
    branches::prefetch_read_data::<_, 0>(address);
}

/// Likewise for where the next item of a vector will go.
#[inline(always)]
pub fn prefetch_end<T>(items: &[T]) {
    let end = items.as_ptr_range().end;
    prefetch_line(end);
    prefetch_line(end.wrapping_add(1));
}
