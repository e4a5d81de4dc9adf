//! Tests that cross folders.

mod formats;
mod problems;
