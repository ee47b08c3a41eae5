//! Access to the channel, behind one interface whatever the technology.
//!
//! The caller adds frames with [`Link::enqueue`], calls [`Link::step`] when [`Link::next_time`] has
//! come, and then empties [`Link::notices`].

pub(crate) mod congestion;
mod frame;
mod settings;
pub(crate) mod sidelink;
pub(crate) mod wifi;

pub(crate) use frame::{Access, Attempt, Frame, Notice, Progress, Purpose};
pub(crate) use settings::{Category, MacSettings};

use crate::base::{NodeId, SettingError, Time, motion::Motion};
use crate::radio::{Blueprint, Propagation, RadioSettings};
use sidelink::Pool;
use wifi::{Mac, Timing};

/// The largest MSDU of 802.11, less LLC's header.
pub(crate) const WIFI_MTU_BYTES: u32 = 2296;

/// No more lies between the start of a frame's first copy and the end of its last.
pub(crate) const LONGEST_BROADCAST: Time = Time::from_millis(101);

/// The link layers of all nodes, and the medium between them. It never looks at a frame's `T`.
pub(crate) struct Link<T> {
    technology: Technology<T>,
    pub settings: MacSettings,
}

/// An enum and no trait object, because the loop calls it several times for each event.
#[allow(clippy::large_enum_variant, reason = "a simulation has one")]
enum Technology<T> {
    Wifi(Mac<T>),
    Sidelink(sidelink::Mac<T>),
}

/// Evaluates the same expression for whichever technology is in use.
macro_rules! on_either {
    ($technology:expr, $name:ident => $call:expr) => {
        match $technology {
            Technology::Wifi($name) => $call,
            Technology::Sidelink($name) => $call,
        }
    };
}

impl<T: Clone> Link<T> {
    /// With a `pool` the technology is sidelink.
    pub fn new(
        radio: &RadioSettings,
        mac: &MacSettings,
        pool: Option<&Pool>,
        blueprint: &Blueprint,
        seed: u64,
    ) -> Self {
        let (settings, medium) = (mac.clone(), blueprint.build(seed));
        let technology = match pool {
            Some(pool) => {
                Technology::Sidelink(sidelink::Mac::new(settings, pool, radio, medium, seed))
            }
            None => {
                let timing =
                    Timing::new(radio.standard, radio.bitrate_kbps(), radio.basic_bitrate_kbps());
                Technology::Wifi(Mac::new(settings, timing, medium, seed))
            }
        };
        Self { technology, settings: mac.clone() }
    }

    /// `None` unless the technology is 802.11.
    pub fn wifi_timing(&self) -> Option<&Timing> {
        match &self.technology {
            Technology::Wifi(mac) => Some(&mac.timing),
            Technology::Sidelink(_) => None,
        }
    }

    /// The longest that a frame waits for a channel that is free, beyond the interframe spaces.
    pub fn access_delay(&self) -> Time {
        match &self.technology {
            Technology::Wifi(_) => Time::ZERO,
            Technology::Sidelink(mac) => mac.pool.access_delay(),
        }
    }

    /// The size of IP packet to which a protocol should cut its tables.
    pub fn mtu_bytes(&self) -> u32 {
        match &self.technology {
            Technology::Wifi(_) => WIFI_MTU_BYTES,
            Technology::Sidelink(mac) => mac.table_bytes() - mac.overhead_bytes(),
        }
    }

    /// Fails if it was handed a frame that the technology can never send.
    pub fn check(&mut self) -> Result<(), SettingError> {
        match &mut self.technology {
            Technology::Wifi(_) => Ok(()),
            Technology::Sidelink(mac) => mac.fault.take().map_or(Ok(()), Err),
        }
    }

    pub fn propagation(&mut self) -> &mut dyn Propagation {
        on_either!(&mut self.technology, link => &mut *link.radio)
    }

    pub fn begin_epoch(&mut self, motion: &Motion) {
        on_either!(&mut self.technology, link => link.begin_epoch(motion))
    }

    pub fn switch_on(&mut self, node: NodeId, now: Time) {
        on_either!(&mut self.technology, link => link.switch_on(node, now))
    }

    /// Drops the frames that the node holds.
    pub fn switch_off(&mut self, node: NodeId) {
        on_either!(&mut self.technology, link => link.switch_off(node))
    }

    /// The link layer's own headers around a payload.
    pub fn overhead_bytes(&self) -> u32 {
        on_either!(&self.technology, link => link.overhead_bytes())
    }

    /// The rate of frames that are unicast or carry a packet.
    pub fn data_kbps(&self) -> u32 {
        on_either!(&self.technology, link => link.rates_kbps()[0])
    }

    /// The rate of other broadcasts.
    pub fn basic_kbps(&self) -> u32 {
        on_either!(&self.technology, link => link.rates_kbps()[1])
    }

    /// For how long a frame of `bytes`, with all headers, is on the air.
    pub fn airtime(&self, bytes: u32, kbps: u32) -> Time {
        match &self.technology {
            Technology::Wifi(mac) => mac.timing.airtime(bytes, kbps),
            Technology::Sidelink(mac) => mac.airtime(),
        }
    }

    /// Puts DCC's gate before every node's MAC, if that is the control. Call it before any is on.
    pub fn control_congestion(&mut self, settings: &congestion::CongestionSettings, seed: u64) {
        match &mut self.technology {
            Technology::Wifi(mac) => mac.control_congestion(settings, seed),
            Technology::Sidelink(_) => {}
        }
    }

    /// The interval that DCC now leaves after such a frame; `None` without DCC.
    pub fn dcc_interval(&self, node: NodeId, bytes: u32, kbps: u32) -> Option<Time> {
        match &self.technology {
            Technology::Wifi(mac) => mac.dcc_interval(node, mac.timing.airtime(bytes, kbps)),
            Technology::Sidelink(_) => None,
        }
    }

    /// `node` is about to send.
    pub fn prefetch(&self, node: NodeId) {
        on_either!(&self.technology, link => link.prefetch(node))
    }

    /// Gives the frame back if it is refused, as by a full queue, or the older beacon that it ousts.
    #[inline]
    pub fn enqueue(&mut self, node: NodeId, frame: Frame<T>, now: Time) -> Result<(), Frame<T>> {
        on_either!(&mut self.technology, link => link.enqueue(node, frame, now))
    }

    /// Takes back the waiting frames for which `unwanted` holds. One that is on the air or waits
    /// for its ACK is past recall.
    pub fn withdraw(
        &mut self,
        node: NodeId,
        now: Time,
        unwanted: impl FnMut(&Frame<T>) -> bool,
    ) -> Vec<Frame<T>> {
        on_either!(&mut self.technology, link => link.withdraw(node, now, unwanted))
    }

    /// For how long in all the node has found the channel busy, its own sending included. The
    /// growth over a span is the channel busy ratio, as the technology defines it, times that span.
    pub fn busy_time(&self, node: NodeId, now: Time) -> Time {
        on_either!(&self.technology, link => link.busy_time(node, now))
    }

    /// The nodes that decoded the frame that ended last.
    pub fn receivers(&self) -> &[NodeId] {
        on_either!(&self.technology, link => link.receivers())
    }

    /// Those of [`Self::receivers`] that did not have it from an earlier copy.
    pub fn new_receivers(&self) -> &[NodeId] {
        match &self.technology {
            Technology::Wifi(mac) => mac.receivers(),
            Technology::Sidelink(mac) => mac.new_receivers(),
        }
    }

    /// Appends the nodes at which the frame that ended last had an even chance on a quiet channel.
    /// Its receivers may be left out.
    pub fn audible(&self, nodes: &mut Vec<NodeId>) {
        on_either!(&self.technology, link => link.audible(nodes))
    }

    /// Appends the start and the end of each copy of the frame that ended last.
    pub fn airings(&self, airings: &mut Vec<[Time; 2]>) {
        on_either!(&self.technology, link => airings.extend(link.airings()))
    }

    #[inline]
    pub fn next_time(&self) -> Time {
        on_either!(&self.technology, link => link.next_time())
    }

    /// Handles the next event. At most one frame ends in it.
    #[inline]
    pub fn step(&mut self, motion: &Motion) {
        on_either!(&mut self.technology, link => link.step(motion))
    }

    /// What the last step brought.
    #[inline]
    pub fn notices(&mut self) -> &mut Vec<Notice<T>> {
        on_either!(&mut self.technology, link => &mut link.notices)
    }
}
