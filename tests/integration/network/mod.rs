//! Channel access, and what is sent over it.

mod application;
mod city;
mod mac;
mod workload;
