//! The thread that owns the solver, so that the interface never waits for it.

mod contours;
mod flow;
pub mod history;
mod layers;
mod preview;
mod probe;
pub mod request;
mod runner;
mod session;
pub mod snapshot;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, Sender, TryRecvError, channel};
use std::thread::JoinHandle;

use parking_lot::Mutex;

use crate::error::Result;
use crate::gpu::Gpu;
pub use contours::ticks;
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

pub struct Worker {
    requests: Option<Sender<Request>>,
    sent: Option<Request>,
    mailbox: Arc<Mailbox>,
    thread: Option<JoinHandle<()>>,
}

impl Worker {
    /// `notify` is called after each new snapshot.
    pub fn spawn(gpu: Gpu, notify: impl Fn() + Send + 'static) -> Self {
        let (requests, inbox) = channel();
        let mailbox: Arc<Mailbox> = Arc::default();
        let theirs = mailbox.clone();
        let thread = std::thread::spawn(move || serve(&gpu, &inbox, &theirs, &notify));
        Self { requests: Some(requests), sent: None, mailbox, thread: Some(thread) }
    }

    /// Sends the request if it has changed.
    pub fn ask(&mut self, request: &Request) {
        let (Some(requests), true) = (&self.requests, self.sent.as_ref() != Some(request)) else { return };
        if self.sent.as_ref().is_some_and(|sent| sent.job != request.job || (sent.running && !request.running)) {
            self.mailbox.outdated.store(true, Ordering::Relaxed);
        }
        _ = requests.send(request.clone());
        self.sent = Some(request.clone());
    }

    pub fn take(&self) -> Option<Result<Snapshot>> {
        self.mailbox.latest.lock().take()
    }

    /// Asks the thread to end. It must be joined before the process exits under a driver that is still at work, but
    /// not while the window holds the device's turn.
    pub fn stop(&mut self) -> Option<JoinHandle<()>> {
        self.requests = None;
        self.mailbox.outdated.store(true, Ordering::Relaxed);
        self.thread.take()
    }
}

fn serve(gpu: &Gpu, inbox: &Receiver<Request>, mailbox: &Mailbox, notify: &dyn Fn()) {
    let Ok(mut request) = inbox.recv() else { return };
    let mut session: Option<Session> = None;
    loop {
        mailbox.outdated.store(false, Ordering::Relaxed);
        loop {
            match inbox.try_recv() {
                Ok(newer) => request = newer,
                Err(TryRecvError::Empty) => break,
                Err(TryRecvError::Disconnected) => return,
            }
        }
        let news = Session::serve(&mut session, gpu, &request, &mailbox.outdated).transpose();
        let Some(news) = news else { continue };
        let idle = news.as_ref().map_or(true, |snapshot| snapshot.settled);
        *mailbox.latest.lock() = Some(news);
        notify();
        if idle {
            let Ok(newer) = inbox.recv() else { return };
            request = newer;
        }
    }
}
