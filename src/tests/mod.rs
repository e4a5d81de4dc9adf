//! Tests that cross folders.

mod assemblies;
mod error_bars;
mod formats;
mod kept;
mod layout;
mod materials;
mod problems;
mod selections;
mod shapes;
mod solids;
mod unions;
