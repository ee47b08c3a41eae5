//! The traits that a routing protocol implements.

use super::{Context, Encapsulation, Frame, Packet, WireFormat};
use crate::base::{SettingError, Time};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// One node's part in a routing protocol: a state machine that the simulation calls.
///
/// A packet counts as delivered when its destination receives it in a frame that is addressed to
/// it or broadcast; [`on_receive`](Self::on_receive) is still called there. It counts as lost
/// when its last copy is dropped: give the reason with [`Context::discard`].
pub trait Protocol: Sized + 'static {
    /// Its name on the command line, and the name of its table in a scenario.
    const NAME: &'static str;
    /// One line for `roadcast protocols`.
    const ABOUT: &'static str;
    /// Whether it cannot work without [`Context::roads`].
    const NEEDS_ROADS: bool = false;
    /// Whether it relies on 802.11's backoff, interframe spaces or carrier sense. It is then
    /// refused on sidelink.
    const NEEDS_WIFI_TIMING: bool = false;

    /// Its table in a scenario.
    type Settings: Settings;
    /// Its control messages, and the header that it puts before a packet.
    type Message: Message;
    /// What it wants to be woken for.
    type Timer: 'static;

    /// The node has appeared. If it leaves, this state is dropped with every packet in it.
    fn start(context: &mut Context<'_, Self>) -> Self;

    /// The node's application has a packet to send.
    fn on_send(&mut self, context: &mut Context<'_, Self>, packet: Packet);

    /// A broadcast, or a frame addressed to this node, has arrived.
    fn on_receive(&mut self, context: &mut Context<'_, Self>, frame: Frame<'_, Self::Message>);

    /// A frame addressed to another node was heard, perhaps not for the first time.
    fn on_overhear(&mut self, _context: &mut Context<'_, Self>, _frame: Frame<'_, Self::Message>) {}

    /// A timer from [`Context::set_timer`] has run out.
    fn on_timer(&mut self, _context: &mut Context<'_, Self>, _timer: Self::Timer) {}

    /// The MAC is done with one of this node's frames. Unless the protocol sends the packet of a
    /// failed frame again, it is lost with the outcome `retry-limit`.
    fn on_transmit_result(
        &mut self,
        _context: &mut Context<'_, Self>,
        _frame: Frame<'_, Self::Message>,
        _result: TransmitResult,
    ) {
    }
}

/// How the MAC finished with a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TransmitResult {
    /// It was acknowledged or, if a broadcast, has just left the air.
    Sent,
    /// No ACK came after the last attempt, or a timed frame found the radio already sending.
    Failed,
}

/// What a protocol says over the air.
pub trait Message: 'static {
    /// Its size on the air, without the packet that it heads and the headers around it.
    fn bytes(&self) -> u32;

    /// The headers around it.
    fn encapsulation(&self) -> Encapsulation {
        Encapsulation::Udp
    }

    /// Its bytes and UDP port in `frames.pcap`; asked for only when that file is written. Without
    /// them it appears as zeros.
    fn wire_format(&self) -> Option<WireFormat> {
        None
    }
}

/// No header at all.
impl Message for () {
    fn bytes(&self) -> u32 {
        0
    }
}

/// A protocol's table in a scenario. Derive its serde traits with
/// `#[serde(default, deny_unknown_fields)]`, so that every key is optional and typos are caught.
pub trait Settings: Default + Serialize + DeserializeOwned + Send + Sync + 'static {
    /// Refuses values that the protocol cannot work with.
    fn check(&self) -> Result<(), SettingError> {
        Ok(())
    }

    /// Refuses timers that are too short for a link on which each frame may wait
    /// [`access_delay`](super::LinkParameters::access_delay). It is called only on sidelink.
    fn check_access_delay(&self, _delay: Time) -> Result<(), SettingError> {
        Ok(())
    }
}

/// For a protocol that has no settings.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct NoSettings {}

impl Settings for NoSettings {}
