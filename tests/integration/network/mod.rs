//! Channel access, and what is sent over it.

mod application;
mod awareness;
mod city;
mod congestion;
mod mac;
mod sidelink;
mod workload;
