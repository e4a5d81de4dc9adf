//! Marks that tell whether something kept elsewhere still belongs to the present state of things.

use std::sync::atomic::{AtomicU64, Ordering};

/// A stamp equals only its own copies, in the whole process.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Stamp(u64);

impl Stamp {
    pub fn new() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}
