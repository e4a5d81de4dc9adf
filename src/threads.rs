//! Lodestar's own thread pools.
//!
//! A program that depends on the library builds it with its own profile. Unoptimised, the inlined
//! SIMD stages need a far larger stack than rayon's threads have, and the program's global pool is
//! not ours to change.

use std::cell::Cell;

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::error::{Error, Result};

/// This is address space, of which only the pages that are used take memory.
const STACK_BYTES: usize = 128 << 20;

thread_local!(static IS_IN_OWN_POOL: Cell<bool> = const { Cell::new(false) });

/// Makes a pool with large stacks. A count of 0 gives a thread for each core, or as many as
/// `RAYON_NUM_THREADS` says.
pub fn pool(threads: usize) -> Result<ThreadPool> {
    ThreadPoolBuilder::new()
        .num_threads(threads)
        .stack_size(STACK_BYTES)
        .start_handler(|_| IS_IN_OWN_POOL.set(true))
        .build()
        .map_err(|cause| Error::new(format!("cannot start threads: {cause}")))
}

/// Does some work in one of our pools, with as many threads as the caller's own pool has.
pub fn in_own_pool<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    if IS_IN_OWN_POOL.get() {
        return work();
    }
    let pool = pool(rayon::current_num_threads())?;
    // A thread of the caller's pool that waited in `install` would start that pool's other jobs
    // meanwhile, and so a parallel loop would begin all its solves at once.
    let outcome = std::thread::scope(|scope| scope.spawn(|| pool.install(work)).join());
    outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
