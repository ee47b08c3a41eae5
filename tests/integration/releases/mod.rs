//! What earlier releases gave and stored.

mod compatibility;
mod digests;
