//! Commands other than a plain run, and how the program behaves as a process.

mod faults;
mod fit;
mod links;
mod memory;
mod place;
mod replacing;
mod sweep;
