//! Tests that cross folders.

mod formats;
mod layout;
mod problems;
mod selections;
mod solids;
mod unions;
