//! The scenario's `[mmr]` table.

use crate::routing::shared::advertiser::MTUS;
use crate::routing::shared::settings::settings;

settings!(MmrSettings {
    /// T: a node within this distance of a vertex is near it.
    threshold: f64 = 125.0, 1.0..=10_000.0;
    ria_interval: f64 = 1.0, 0.01..=100.0;
    /// A new vertex triggers an RIA.
    triggered: bool = true;
    /// Scale lifetimes by S = 1 − α.
    error_scaling: bool = true;

    // What the paper needs but gives no value for.
    /// RIA intervals of silence after which a neighbour or a route is forgotten.
    timeout_intervals: f64 = 4.5, 1.5..=1000.0;
    /// A neighbour's `entry_expiration_time` is no later than the end of its LET.
    lifetime_filter: bool = true;
    /// The cap on LET and VET, which are infinite for standing vehicles. Two bytes hold 655 s.
    max_lifetime: f64 = 60.0, 1.0..=600.0;
    max_swaps: u8 = 1, 0..=100;
    mtu: u32 = 1500, MTUS;

    // Our additions.
    /// The share of `ria_interval` by which a gap may differ from it.
    ria_jitter: f64 = 0.5, 0.0..=0.5;
    /// The least time from any RIA to a triggered one.
    trigger_interval: f64 = 0.5, 0.01..=100.0;
    /// A triggered RIA holds only the new routes.
    incremental: bool = true;
    /// Work out VET from the node's real course, in place of Algorithm 2.
    exact_vet: bool = false;
    max_hops: u8 = 32, 1..=254;
    /// For how long a node refuses paths that may be echoes of its own.
    hold_down: f64 = 3.0, 0.0..=600.0;
    /// A node to which a packet returns drops the route or the neighbour that it used.
    loop_guard: bool = true;
    /// A destination that is a neighbour gets the packet at the macro level too.
    shortcut: bool = true;
    /// A relay without a route to the vertex turns to the road's other end.
    early_swap: bool = true;
    /// Forget a neighbour that does not acknowledge, and route its packets again.
    mac_feedback: bool = true;
    /// Packets that may wait for a route to their vertex.
    buffer: usize = 64, 1..=100_000;
    buffer_timeout: f64 = 1.0, 0.0..=1000.0;
});
