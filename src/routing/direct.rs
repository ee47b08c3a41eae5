//! No routing: every packet goes straight to its destination.

use super::{Context, Frame, NoSettings, Outgoing, Packet, Protocol};

pub(super) struct Direct;

impl Protocol for Direct {
    const NAME: &'static str = "direct";
    const ABOUT: &'static str = "One hop: no routing and no control frames";
    type Settings = NoSettings;
    type Message = ();
    type Timer = ();

    fn start(_: &mut Context<'_, Self>) -> Self {
        Self
    }

    fn on_send(&mut self, context: &mut Context<'_, Self>, packet: Packet) {
        context.send(Outgoing::unicast(packet.destination(), ()).carrying(packet, "direct"));
    }

    fn on_receive(&mut self, _: &mut Context<'_, Self>, _: Frame<'_, ()>) {}
}
