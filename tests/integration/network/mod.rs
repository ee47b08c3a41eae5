//! Channel access, and what is sent over it.

mod application;
mod mac;
mod workload;
