//! Hides the latency of memory from searches of a tree that is too large for the caches.

use crate::simd::prefetch;

const CACHE_LINE: usize = 64;

/// An empty vector with room for `count` items, in huge pages where the system grants them. Reads
/// at random places then seldom miss the address cache.
pub fn roomy<T>(count: usize) -> Vec<T> {
    let items: Vec<T> = Vec::with_capacity(count);
    #[cfg(target_os = "linux")]
    {
        const HUGE_PAGE: usize = 2 << 20;
        let start = items.as_ptr().cast::<u8>();
        let skipped = start.align_offset(HUGE_PAGE);
        let length = (count * size_of::<T>()).saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
        if length > 0 {
            // SAFETY: the range lies within the allocation, and this advice changes none of its
            // contents.
            unsafe {
                libc::madvise(
                    start.add(skipped).cast_mut().cast(),
                    length,
                    libc::MADV_HUGEPAGE,
                )
            };
        }
    }
    items
}

/// Starts to load all of a value.
#[inline(always)]
pub fn fetch_early<T>(value: &T) {
    for offset in (0..size_of::<T>()).step_by(CACHE_LINE) {
        prefetch(std::ptr::from_ref(value).cast::<u8>().wrapping_add(offset));
    }
}
