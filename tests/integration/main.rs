//! The program, run as a user runs it. The tests share one binary, so that they link only once.

mod commands;
mod common;
mod inputs;
mod layers;
mod network;
mod output;
mod portability;
mod protocols;
mod releases;
mod traffic;
