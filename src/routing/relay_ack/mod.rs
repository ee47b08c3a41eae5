//! The analysis of Jang, Choi and Lim, "An Opportunistic Forwarding Protocol with Relay
//! Acknowledgement for Vehicular Ad-hoc Networks", for choosing the windows of `relay-ack`.
//!
//! The receivers of a broadcast contend to relay it, each with a backoff counter between 0 and
//! CW_max that is the smaller the nearer it is to the destination. These functions take the
//! candidates to be spread evenly over the sender's range, and the destination to be far away.
//! All times are in backoff slots.
//!
//! ```
//! use roadcast::routing::relay_ack::{forwarding_failure_probability, smallest_cw_max};
//!
//! // Seven neighbours, frames of 50 slots, and at most 5% of broadcasts left without a relay.
//! let cw_max = smallest_cw_max(7, 50, 0.05).unwrap();
//! assert!(forwarding_failure_probability(cw_max, 7, 50) <= 0.05);
//! assert!(forwarding_failure_probability(cw_max - 1, 7, 50) > 0.05);
//! ```

mod analysis;
mod channel;
mod messages;
mod protocol;
mod settings;
mod states;

pub use analysis::{
    backoff_density, collision_probability, first_backoff_density, forwarding_failure_probability,
    smallest_cw_max,
};
pub(super) use protocol::RelayAck;
