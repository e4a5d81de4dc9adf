//! A grid that refines on threads of its own, one round for each order, so that nobody waits out a
//! long round.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::{End, Grid, Refusal, Solution};
use crate::problem::Problem;

/// A round rests once nobody has asked after it for this long, as when the user pauses or changes
/// the method.
const LEASE: Duration = Duration::from_millis(400);
const NAP: Duration = Duration::from_millis(10);

type Round = Result<Arc<Solution>, Refusal>;

pub struct Refiner {
    orders: Sender<()>,
    rounds: Receiver<Round>,
    /// When it was last asked after. `None` once it is no longer wanted.
    asked: Arc<Mutex<Option<Instant>>>,
    is_busy: bool,
}

impl Refiner {
    /// Its first answer takes two rounds, since one cannot tell its own error. The memory limit is
    /// in bytes.
    pub fn new(problem: Arc<Problem>, earlier: Option<Arc<Solution>>, memory_limit: usize) -> Self {
        Self::of(move || Grid::new(&problem, earlier.as_deref(), memory_limit))
    }

    pub fn of(make: impl FnOnce() -> Result<Grid, Refusal> + Send + 'static) -> Self {
        let (orders, inbox) = channel();
        let (outbox, rounds) = channel();
        let asked = Arc::new(Mutex::new(Some(Instant::now())));
        let theirs = asked.clone();
        let threads = rayon::current_num_threads();
        let cancelled = move || loop {
            let Some(asked) = *theirs.lock() else {
                return true;
            };
            if asked.elapsed() < LEASE {
                return false;
            }
            std::thread::sleep(NAP);
        };
        // It has a pool of its own, since the shared one would finish a long loop of the grid's
        // before it started on a picture.
        _ = std::thread::Builder::new().spawn(move || {
            let Ok(pool) = crate::threads::pool(threads) else {
                return;
            };
            let sender = outbox.clone();
            if let Err(refusal) = pool.install(move || serve(make()?, &inbox, &sender, &cancelled))
            {
                _ = outbox.send(Err(refusal));
            }
        });
        Self {
            orders,
            rounds,
            asked,
            is_busy: false,
        }
    }

    /// Starts the next round unless it is under way, and keeps it going.
    pub fn order(&mut self) {
        *self.asked.lock() = Some(Instant::now());
        if !std::mem::replace(&mut self.is_busy, true) {
            _ = self.orders.send(());
        }
    }

    /// Orders the next round, and returns it if it ends in time.
    pub fn wait(&mut self, time: Duration) -> Option<Round> {
        self.order();
        let round = match self.rounds.recv_timeout(time.min(LEASE / 2)) {
            Ok(round) => round,
            Err(RecvTimeoutError::Timeout) => return None,
            Err(RecvTimeoutError::Disconnected) => Err("the grid's thread stopped".to_owned()),
        };
        self.is_busy = false;
        Some(round)
    }
}

impl Drop for Refiner {
    fn drop(&mut self) {
        *self.asked.lock() = None;
    }
}

/// Ends with the grid's last round, which frees all but its solution.
fn serve(
    mut grid: Grid,
    orders: &Receiver<()>,
    rounds: &Sender<Round>,
    cancelled: &(dyn Fn() -> bool + Sync),
) -> Result<(), Refusal> {
    let mut latest: Option<Arc<Solution>> = None;
    while grid.solution().statistics.end.is_none() && orders.recv().is_ok() {
        let round = match (next_round(&mut grid, cancelled), latest) {
            (Ok(true), _) => Arc::new(grid.solution().clone()),
            (Ok(false), _) => break,
            (Err(refusal), None) => return Err(refusal),
            (Err(refusal), Some(latest)) => {
                // The rounds before it stand.
                let mut last = Arc::unwrap_or_clone(latest);
                last.statistics.end = Some(End::Refused);
                last.late_refusal = Some(refusal);
                _ = rounds.send(Ok(last.into()));
                break;
            }
        };
        latest = Some(round.clone());
        if rounds.send(Ok(round)).is_err() {
            break;
        }
    }
    Ok(())
}

/// Returns false if it was cancelled.
fn next_round(grid: &mut Grid, cancelled: &(dyn Fn() -> bool + Sync)) -> Result<bool, Refusal> {
    let is_first = grid.solution().statistics.rounds == 0;
    let finished = grid.refine(cancelled)?;
    if is_first && finished && grid.solution().statistics.end.is_none() {
        grid.refine(cancelled)
    } else {
        Ok(finished)
    }
}
