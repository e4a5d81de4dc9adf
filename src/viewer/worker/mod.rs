//! The thread that owns the solver, so that the interface never waits for it.

mod clock;
mod contours;
mod devices;
mod flow;
pub mod history;
mod inheritance;
mod layers;
mod off_slice;
mod pace;
mod preview;
mod probe;
mod readings;
pub mod request;
mod runner;
mod scale;
mod session;
mod sketch;
pub mod snapshot;
pub mod verdict;
pub mod vertex;
pub mod volume;
pub mod walks;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, Sender, TryRecvError, channel};
use std::thread::JoinHandle;

use parking_lot::Mutex;

use crate::error::{Error, Result};
use crate::gpu::without_panic;
pub use clock::Timing;
pub use devices::Devices;
pub use preview::preview;
pub use probe::{MAP_SIDE, map_direction};
use request::Request;
use session::Session;
use snapshot::Snapshot;

#[derive(Default)]
struct Mailbox {
    latest: Mutex<Option<Result<Snapshot>>>,
    /// Set when the batch under way is no longer wanted.
    outdated: AtomicBool,
}

/// A request, and a channel that is closed once a batch of it has been served.
type Message = (Request, Sender<()>);

pub struct Worker {
    requests: Option<Sender<Message>>,
    timing: Timing,
    sent: Option<Request>,
    mailbox: Arc<Mailbox>,
    thread: Option<JoinHandle<()>>,
}

impl Worker {
    /// `notify` is called after each new snapshot.
    pub fn spawn(devices: Devices, timing: Timing, notify: impl Fn() + Send + 'static) -> Self {
        let (requests, inbox) = channel();
        let mailbox: Arc<Mailbox> = Arc::default();
        let theirs = mailbox.clone();
        // Where the window is drawn on the same cores, giving way to that would leave the solver
        // nothing.
        let gives_way = !devices.draws_in_software;
        let work = move || serve(&devices, timing, &inbox, &theirs, &notify);
        let thread = std::thread::spawn(move || {
            if gives_way {
                behind_the_interface(work)
            } else {
                work()
            }
        });
        Self {
            requests: Some(requests),
            timing,
            sent: None,
            mailbox,
            thread: Some(thread),
        }
    }

    /// Sends the request if it has changed. In lockstep, it then waits for one batch.
    pub fn ask(&mut self, request: &Request) {
        let is_due = self.timing == Timing::Lockstep || self.sent.as_ref() != Some(request);
        let Some(requests) = self.requests.as_ref().filter(|_| is_due) else {
            return;
        };
        // A passing job has come by the shortcut already.
        let is_new = |sent: &Request| sent.job != request.job && !request.job.is_passing;
        if self
            .sent
            .as_ref()
            .is_some_and(|sent| is_new(sent) || (sent.running && !request.running))
        {
            self.mailbox.outdated.store(true, Ordering::Relaxed);
        }
        let (serving, served) = channel();
        _ = requests.send((request.clone(), serving));
        self.sent = Some(request.clone());
        if self.timing == Timing::Lockstep {
            _ = served.recv();
        }
    }

    /// Returns a function by which another thread can send a request, ahead of the next frame. In
    /// lockstep it does nothing.
    pub fn shortcut(&self) -> impl FnOnce(Request) + Send + use<> {
        let requests = self
            .requests
            .clone()
            .filter(|_| self.timing == Timing::Real);
        let mailbox = self.mailbox.clone();
        move |request| {
            if let Some(requests) = requests {
                _ = requests.send((request, channel().0));
                mailbox.outdated.store(true, Ordering::Relaxed);
            }
        }
    }

    pub fn take(&self) -> Option<Result<Snapshot>> {
        self.mailbox.latest.lock().take()
    }

    /// Asks the thread to end. It must be joined before the process exits under a driver that is
    /// still at work.
    pub fn stop(&mut self) -> Option<JoinHandle<()>> {
        self.requests = None;
        self.mailbox.outdated.store(true, Ordering::Relaxed);
        self.thread.take()
    }
}

/// In a pool of its own, so that the interface never queues behind a batch. On Linux, which favours
/// no window's thread by itself, it also gives way to that; so do the grid's threads, which inherit
/// this.
fn behind_the_interface(work: impl FnOnce() + Send) {
    #[cfg(target_os = "linux")]
    // SAFETY: it takes no pointer, and on Linux it acts on the calling thread alone.
    unsafe {
        libc::nice(12);
    }
    match crate::threads::pool(rayon::current_num_threads()) {
        Ok(pool) => pool.install(work),
        Err(_) => work(),
    }
}

fn serve(
    devices: &Devices,
    timing: Timing,
    inbox: &Receiver<Message>,
    mailbox: &Mailbox,
    notify: &dyn Fn(),
) {
    let mut session: Option<Session> = None;
    let (mut latest, mut is_idle): (Option<Request>, bool) = (None, true);
    loop {
        let mut message: Option<Message> = None;
        if is_idle || timing == Timing::Lockstep {
            let Ok(awaited) = inbox.recv() else { return };
            message = Some(awaited);
        }
        mailbox.outdated.store(false, Ordering::Relaxed);
        loop {
            match inbox.try_recv() {
                Ok(newer) => message = Some(newer),
                Err(TryRecvError::Empty) => break,
                Err(TryRecvError::Disconnected) => return,
            }
        }
        if let Some((request, _)) = message
            .as_ref()
            .filter(|(request, _)| latest.as_ref() != Some(request))
        {
            latest = Some(request.clone());
            is_idle = false;
        }
        let Some(request) = latest.as_ref().filter(|_| !is_idle) else {
            continue;
        };
        // A panic takes the session with it, so the next request starts a new one.
        let served = without_panic(|| {
            Session::serve(&mut session, devices, timing, request, &mailbox.outdated)
        });
        let served = served.unwrap_or_else(|panic| {
            let advice = "This is a bug in Lodestar. A change of any setting starts it again";
            Err(Error::new(format!(
                "the solver stopped unexpectedly: {panic}. {advice}"
            )))
        });
        if let Some(news) = served.transpose() {
            is_idle = news.as_ref().map_or(true, |snapshot| snapshot.settled);
            *mailbox.latest.lock() = Some(news);
            notify();
        }
    }
}
