//! What the interface wants computed.

use std::ops::Deref;
use std::sync::Arc;

use glam::DVec2;

use crate::geometry::Slice;
use crate::problem::Problem;
use crate::solver::{Backend, Settings};

/// Equal only to its own clones.
pub struct Shared<T>(pub Arc<T>);

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> PartialEq for Shared<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl<T> Deref for Shared<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

/// Everything whose change starts the estimate again.
#[derive(Clone, PartialEq)]
pub struct Job {
    pub problem: Shared<Problem>,
    pub backend: Backend,
    pub slice: Slice,
    pub size: [usize; 2],
    pub settings: Settings,
    /// Counts the times the user has asked for an untrained field.
    pub resets: u32,
}

#[derive(Clone, PartialEq)]
pub struct Request {
    pub job: Job,
    pub running: bool,
    /// Walks per point.
    pub stop_at: Option<u32>,
    /// In the slice's picture coordinates.
    pub probe: Option<DVec2>,
}
