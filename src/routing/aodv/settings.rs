//! The scenario's `[aodv]` table, and the times that RFC 3561, section 10, derives from it.

use crate::base::{SettingError, Time};
use crate::routing::shared::contention::check_outlasts;
use crate::routing::shared::settings::settings;

const TIMEOUT_BUFFER: i64 = 2;

settings!(AodvSettings, timed by Self::check_traversal {
    /// Data frames that the MAC gives up break the link.
    mac_feedback: bool = true;
    /// How many in a row it takes. Under fading, one proves little and costs a flood.
    link_failures: u8 = 3, 1..=100;
    /// So does a single control frame, though in a flood it has more likely met collisions.
    control_feedback: bool = false;
    local_repair: bool = true;
    /// The D flag: no other node may reply for the destination.
    destination_only: bool = false;
    /// The G flag: a node that replies for the destination also tells it the way back.
    gratuitous_reply: bool = false;
    /// The A flag: every hop of a reply is answered by a RREP-ACK.
    reply_ack: bool = false;
    /// Ignore requests from a neighbour that a reply could not reach.
    blacklist: bool = true;
    hello: bool = false;
    hello_interval: f64 = 1.0, 0.01..=1000.0;
    allowed_hello_loss: u8 = 2, 1..=100;
    active_route_timeout: f64 = 3.0, 0.01..=10_000.0;
    node_traversal_time: f64 = 0.04, 0.001..=10.0;
    net_diameter: u8 = 35, 1..=255;
    ttl_start: u8 = 1, 1..=255;
    ttl_increment: u8 = 2, 1..=255;
    ttl_threshold: u8 = 7, 1..=255;
    request_retries: u8 = 2, 0..=10;
    /// Per second, of those that a node originates.
    request_rate_limit: usize = 10, 1..=10_000;
    error_rate_limit: usize = 10, 1..=10_000;
    /// The longest random wait before a broadcast.
    jitter: f64 = 0.003, 0.0..=1.0;
    buffer_packets: usize = 64, 1..=100_000;
    buffer_timeout: f64 = 30.0, 0.001..=10_000.0;
});

impl AodvSettings {
    /// A hop must fit in it with one more wait, for an answer or a second attempt.
    fn check_traversal(&self, access_delay: Time) -> Result<(), SettingError> {
        check_outlasts("node_traversal_time", self.node_traversal_time, access_delay * 2)
    }

    pub fn active_route(&self) -> Time {
        Time::from_secs(self.active_route_timeout)
    }

    pub fn node_traversal(&self) -> Time {
        Time::from_secs(self.node_traversal_time)
    }

    pub fn net_traversal(&self) -> Time {
        self.node_traversal() * 2 * self.net_diameter.into()
    }

    pub fn path_discovery(&self) -> Time {
        self.net_traversal() * 2
    }

    pub fn ring_traversal(&self, ttl: u8) -> Time {
        self.node_traversal() * 2 * (i64::from(ttl) + TIMEOUT_BUFFER)
    }

    pub fn next_hop_wait(&self) -> Time {
        self.node_traversal() + Time::from_millis(10)
    }

    pub fn blacklist_timeout(&self) -> Time {
        self.net_traversal() * self.request_retries.max(1).into()
    }

    /// How long a neighbour may be silent before its link counts as broken.
    pub fn hello_timeout(&self) -> Time {
        Time::from_secs(self.hello_interval) * self.allowed_hello_loss.into()
    }

    /// Never shorter than a reverse route lives, or a neighbour could still point to a node that
    /// has forgotten the sequence number.
    pub fn delete_period(&self) -> Time {
        (Time::from_secs(self.hello_interval).max(self.active_route()) * 5)
            .max(self.path_discovery())
    }

    pub fn max_repair_ttl(&self) -> u8 {
        (0.3 * f64::from(self.net_diameter)) as u8
    }
}
