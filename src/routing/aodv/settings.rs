//! The scenario's `[aodv]` table, and the times that RFC 3561, section 10, derives from it.

use crate::base::{SettingError, Time};
use crate::routing::Settings;
use serde::{Deserialize, Serialize};

const TIMEOUT_BUFFER: i64 = 2;

#[derive(Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct AodvSettings {
    /// Data frames that the MAC gives up break the link.
    pub mac_feedback: bool,
    /// How many in a row it takes. Under fading, one proves little and costs a flood.
    pub link_failures: u8,
    /// So does a single control frame, though in a flood it has more likely met collisions.
    pub control_feedback: bool,
    pub local_repair: bool,
    /// The D flag: no other node may reply for the destination.
    pub destination_only: bool,
    /// The G flag: a node that replies for the destination also tells it the way back.
    pub gratuitous_reply: bool,
    /// The A flag: every hop of a reply is answered by a RREP-ACK.
    pub reply_ack: bool,
    /// Ignore requests from a neighbour that a reply could not reach.
    pub blacklist: bool,
    pub hello: bool,
    pub hello_interval: f64,
    pub allowed_hello_loss: u8,
    pub active_route_timeout: f64,
    pub node_traversal_time: f64,
    pub net_diameter: u8,
    pub ttl_start: u8,
    pub ttl_increment: u8,
    pub ttl_threshold: u8,
    pub request_retries: u8,
    /// Per second, of those that a node originates.
    pub request_rate_limit: usize,
    pub error_rate_limit: usize,
    /// The longest random wait before a broadcast.
    pub jitter: f64,
    pub buffer_packets: usize,
    pub buffer_timeout: f64,
}

impl Default for AodvSettings {
    fn default() -> Self {
        Self {
            mac_feedback: true,
            link_failures: 3,
            control_feedback: false,
            local_repair: true,
            destination_only: false,
            gratuitous_reply: false,
            reply_ack: false,
            blacklist: true,
            hello: false,
            hello_interval: 1.0,
            allowed_hello_loss: 2,
            active_route_timeout: 3.0,
            node_traversal_time: 0.04,
            net_diameter: 35,
            ttl_start: 1,
            ttl_increment: 2,
            ttl_threshold: 7,
            request_retries: 2,
            request_rate_limit: 10,
            error_rate_limit: 10,
            jitter: 0.003,
            buffer_packets: 64,
            buffer_timeout: 30.0,
        }
    }
}

impl Settings for AodvSettings {
    fn check(&self) -> Result<(), SettingError> {
        for (key, seconds, range) in [
            ("hello_interval", self.hello_interval, 0.01..=1000.0),
            ("active_route_timeout", self.active_route_timeout, 0.01..=10_000.0),
            ("node_traversal_time", self.node_traversal_time, 0.001..=10.0),
            ("jitter", self.jitter, 0.0..=1.0),
            ("buffer_timeout", self.buffer_timeout, 0.001..=10_000.0),
        ] {
            SettingError::check_range(key, seconds, range)?;
        }
        for (key, count, range) in [
            ("allowed_hello_loss", self.allowed_hello_loss.into(), 1..=100),
            ("link_failures", self.link_failures.into(), 1..=100),
            ("net_diameter", self.net_diameter.into(), 1..=255),
            ("ttl_start", self.ttl_start.into(), 1..=255),
            ("ttl_increment", self.ttl_increment.into(), 1..=255),
            ("ttl_threshold", self.ttl_threshold.into(), 1..=255),
            ("request_retries", self.request_retries.into(), 0..=10),
            ("request_rate_limit", self.request_rate_limit, 1..=10_000),
            ("error_rate_limit", self.error_rate_limit, 1..=10_000),
            ("buffer_packets", self.buffer_packets, 1..=100_000),
        ] {
            SettingError::check_range(key, count, range)?;
        }
        Ok(())
    }
}

impl AodvSettings {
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
