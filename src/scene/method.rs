//! The methods, which a scene or a caller names.

use clap::ValueEnum;

/// Which ways of reducing the error are used.
#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Method {
    /// The original walk on stars
    Uniform,
    /// Directions drawn from a neural field that trains while it runs
    Guided,
    /// Guiding, a learned control variate, and walks reused between pixels
    Full,
    /// A solution on cut cells, which walks audit and add detail to. It may be biased, and its
    /// error bar says by how much
    Hybrid,
    /// Full or hybrid, whichever a short pilot finds sooner to a good picture
    Auto,
}
