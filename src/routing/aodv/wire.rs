//! The bytes of AODV's messages (section 5), for `frames.pcap`.

use super::message::{AodvMessage, Measurement, Reply, Request, Sequence};
use crate::base::NodeId;
use crate::routing::WireFormat;
use bytes::BufMut;

const PORT: u16 = 654;
/// Our own extension types. Those below 128 may be skipped by a node that does not know them.
const MEASUREMENT_EXTENSION: u8 = 100;
const LABEL_EXTENSION: u8 = 101;

pub(super) fn encode(message: &AodvMessage) -> Option<WireFormat> {
    let mut out = Vec::new();
    let mut ttl = 1;
    match message {
        AodvMessage::Request(request) => {
            ttl = request.ttl;
            put_request(&mut out, request);
        }
        AodvMessage::Reply(reply) | AodvMessage::Hello(reply) => put_reply(&mut out, reply),
        AodvMessage::ReplyAck => out.extend([4, 0]),
        AodvMessage::Error(error) => put_error(&mut out, error.no_delete, &error.unreachable),
        AodvMessage::Measurement(measurement) => put_measurement(&mut out, measurement),
        AodvMessage::PathError { destination, label } => {
            put_error(&mut out, true, &[(*destination, Sequence::default())]);
            out.extend([LABEL_EXTENSION, 4]);
            out.put_u32(*label);
        }
        AodvMessage::Data { label, .. } => {
            return label.map(|label| WireFormat::new(label.to_be_bytes().into()));
        }
    }
    Some(WireFormat::new(out).on_port(PORT).with_ttl(ttl))
}

fn put_node(out: &mut Vec<u8>, node: NodeId, sequence: Sequence) {
    out.extend(node.address().octets());
    out.put_u32(sequence.0);
}

fn put_request(out: &mut Vec<u8>, request: &Request) {
    let flags = u8::from(request.gratuitous) << 5
        | u8::from(request.destination_only) << 4
        | u8::from(request.destination_sequence.is_none()) << 3;
    out.extend([1, flags, request.measure.into(), request.hops]);
    out.put_u32(request.id);
    put_node(out, request.destination, request.destination_sequence.unwrap_or_default());
    put_node(out, request.originator, request.originator_sequence);
}

fn put_reply(out: &mut Vec<u8>, reply: &Reply) {
    out.extend([2, u8::from(reply.wants_ack) << 6, 0, reply.hops]);
    put_node(out, reply.destination, reply.sequence);
    out.extend(reply.originator.address().octets());
    out.put_u32((reply.lifetime.nanos() / 1_000_000) as u32);
}

fn put_error(out: &mut Vec<u8>, no_delete: bool, unreachable: &[(NodeId, Sequence)]) {
    out.extend([3, u8::from(no_delete) << 7, 0, unreachable.len() as u8]);
    for &(destination, sequence) in unreachable {
        put_node(out, destination, sequence);
    }
}

fn put_measurement(out: &mut Vec<u8>, measurement: &Measurement) {
    let Measurement { hops, destination, sequence, originator, forecast, .. } = *measurement;
    let lifetime = forecast.lifetime;
    put_reply(out, &Reply { wants_ack: false, hops, destination, sequence, originator, lifetime });
    out.extend([MEASUREMENT_EXTENSION, 24]);
    let (position, velocity) = (measurement.position, measurement.velocity);
    for value in [position.x, position.y, velocity.x, velocity.y, forecast.availability] {
        out.put_f32(value as f32);
    }
    out.put_u32(measurement.label);
}
