//! Tests that cross folders.

mod formats;
mod layout;
mod problems;
mod solids;
mod unions;
