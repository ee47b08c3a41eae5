//! `frames.pcap`: every frame on the air, with a radiotap header, and `addresses.csv` beside it.

use super::table::CsvFile;
use crate::base::{NodeId, Time, bad_input, files::cannot_write};
use crate::link::Category;
use crate::network::capture::{Body, FrameRecord};
use crate::network::world::Encapsulation;
use anyhow::Context;
use bytes::BufMut;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::net::Ipv4Addr;
use std::path::{Path, PathBuf};

const NANOSECOND_MAGIC: u32 = 0xa1b2_3c4d;
const LINK_TYPE_RADIOTAP: u32 = 127;
/// The largest frame that readers accept.
const SNAPSHOT_BYTES: u32 = 262_144;
/// Version 0, ten bytes long, with flags and rate; the flags say that the frame ends in its FCS.
const RADIOTAP_BEFORE_RATE: [u8; 9] = [0, 0, 10, 0, 0b110, 0, 0, 0, 0x10];
const FCS_BYTES: usize = 4;
const EVERYONE: [u8; 6] = [0xff; 6];

// The first byte of the Frame Control field.
const DATA: u8 = 0x08;
const QOS_DATA: u8 = 0x88;
const ACK: u8 = 0xd4;
const RESERVED_CONTROL: u8 = 0x14;

const ETHER_TYPE_IP: u16 = 0x0800;
// IEEE 802's two local experimental types.
const ETHER_TYPE_PROTOCOL: u16 = 0x88b5;
const ETHER_TYPE_BEACON: u16 = 0x88b6;
const IP_PROTOCOL_UDP: u8 = 17;
const CONTROL_PORT: u16 = 49200;
const DATA_PORT: u16 = 49201;

pub(super) struct PcapFile {
    path: PathBuf,
    file: BufWriter<File>,
    origin: Time,
    /// By node and queue.
    sequences: Vec<[Sequences; 4]>,
    frame: Vec<u8>,
}

/// The MAC's sequence numbers, which the simulation does without.
#[derive(Clone, Copy, Default)]
struct Sequences {
    next: u16,
    last_unicast: u16,
}

impl PcapFile {
    /// `origin` is what the traffic's clock showed when the run began.
    pub fn create(folder: &Path, origin: Time) -> anyhow::Result<Self> {
        let path = folder.join("frames.pcap");
        let mut header = Vec::new();
        // Version 2.4, and no time zone.
        for word in [NANOSECOND_MAGIC, 4 << 16 | 2, 0, 0, SNAPSHOT_BYTES, LINK_TYPE_RADIOTAP] {
            header.put_u32_le(word);
        }
        let file = std::fs::create_dir_all(folder)
            .and_then(|()| File::create(&path))
            .and_then(|mut file| file.write_all(&header).map(|()| file))
            .with_context(|| cannot_write(&path))?;
        let file = BufWriter::with_capacity(1 << 16, file);
        Ok(Self { path, file, origin, sequences: Vec::new(), frame: Vec::new() })
    }

    pub fn write(&mut self, record: &FrameRecord) -> anyhow::Result<()> {
        let stamp = self.origin + record.time;
        let seconds = u32::try_from(stamp.nanos().div_euclid(1_000_000_000)).map_err(|_| {
            bad_input!("output.pcap: a pcap file cannot hold the time {} s", stamp.secs())
        })?;
        let sequence = record.body.as_ref().map_or(0, |body| self.sequence(body, record.to));
        self.frame.clear();
        put_frame(&mut self.frame, record, sequence);

        let rate = [(record.bitrate_kbps / 500) as u8];
        let length = (RADIOTAP_BEFORE_RATE.len() + rate.len() + self.frame.len()) as u32;
        let nanos = (stamp.nanos() % 1_000_000_000) as u32;
        let header = [seconds, nanos, length, length].map(u32::to_le_bytes);
        [header.as_flattened(), &RADIOTAP_BEFORE_RATE, &rate, &self.frame]
            .into_iter()
            .try_for_each(|part| self.file.write_all(part))
            .with_context(|| cannot_write(&self.path))
    }

    /// `names` are the nodes', by index.
    pub fn finish(mut self, names: &[String]) -> anyhow::Result<()> {
        self.file.flush().with_context(|| cannot_write(&self.path))?;
        let path = self.path.with_file_name("addresses.csv");
        let mut table = CsvFile::create(&path, ["node", "ip", "mac"])?;
        for (node, name) in (0..).map(NodeId).zip(names) {
            let mac = mac_address(node).map(|byte| format!("{byte:02x}")).join(":");
            table.text(name).text(&node.address().to_string()).text(&mac).end_row()?;
        }
        table.finish()
    }

    fn sequence(&mut self, body: &Body, to: Option<NodeId>) -> u16 {
        let node = body.from.index();
        self.sequences.resize(self.sequences.len().max(node + 1), Default::default());
        let queue = &mut self.sequences[node][body.category.unwrap_or_default() as usize];
        if body.retry {
            return queue.last_unicast;
        }
        let sequence = queue.next;
        queue.next = (sequence + 1) % 4096;
        if to.is_some() {
            queue.last_unicast = sequence;
        }
        sequence
    }
}

/// Locally administered, and ending in the IP address.
fn mac_address(node: NodeId) -> [u8; 6] {
    let [a, b, c, d] = node.address().octets();
    [2, 0, a, b, c, d]
}

fn put_frame(out: &mut Vec<u8>, record: &FrameRecord, sequence: u16) {
    let body = record.body.as_ref();
    let kind = match body {
        None => ACK,
        Some(Body { encapsulation: Some(Encapsulation::MacControl), .. }) => RESERVED_CONTROL,
        Some(Body { category: Some(_), .. }) => QOS_DATA,
        Some(_) => DATA,
    };
    out.extend([kind, u8::from(body.is_some_and(|body| body.retry)) << 3]);
    out.put_u16_le(record.reserve.rounded_micros().clamp(0, 0x7fff) as u16);
    out.extend(record.to.map_or(EVERYONE, mac_address));
    let end = record.bytes as usize - FCS_BYTES;
    if let Some(body) = body {
        if kind != RESERVED_CONTROL {
            put_data_header(out, body, record.to, sequence);
        }
        match body.encapsulation {
            Some(Encapsulation::Udp) => put_datagram(out, body, record.to, end),
            _ => out.extend(&body.message.bytes),
        }
    }
    out.resize(end, 0);
    let mut crc = flate2::Crc::new();
    crc.update(out);
    out.put_u32_le(crc.sum());
}

/// The rest of the MAC header, and LLC with SNAP.
fn put_data_header(out: &mut Vec<u8>, body: &Body, to: Option<NodeId>, sequence: u16) {
    out.extend(mac_address(body.from));
    // The wildcard BSSID: outside the context of a BSS.
    out.extend(EVERYONE);
    out.put_u16_le(sequence << 4);
    if let Some(category) = body.category {
        let priority = match category {
            Category::Vo => 6,
            Category::Vi => 5,
            Category::Be => 0,
            Category::Bk => 1,
        };
        let no_ack = u16::from(to.is_none()) << 5;
        out.put_u16_le(priority | no_ack);
    }
    out.extend([0xaa, 0xaa, 3, 0, 0, 0]);
    out.put_u16(match body.encapsulation {
        Some(Encapsulation::Udp) => ETHER_TYPE_IP,
        Some(_) => ETHER_TYPE_PROTOCOL,
        None => ETHER_TYPE_BEACON,
    });
}

/// IP, UDP and the message, filled up with zeros to `end`.
fn put_datagram(out: &mut Vec<u8>, body: &Body, to: Option<NodeId>, end: usize) {
    let (source, destination, id, ttl, port) = match &body.packet {
        Some(packet) => {
            let ttl = u8::try_from(packet.hops_left).unwrap_or(u8::MAX);
            (packet.source, Some(packet.destination), packet.id as u16, ttl, DATA_PORT)
        }
        None => (body.from, to, 0, 1, CONTROL_PORT),
    };
    let ip = out.len();
    out.extend([0x45, 0]);
    out.put_u16((end - ip) as u16);
    out.put_u16(id);
    // Don't fragment.
    out.extend([0x40, 0, body.message.ttl.unwrap_or(ttl), IP_PROTOCOL_UDP, 0, 0]);
    out.extend(source.address().octets());
    out.extend(destination.map_or(Ipv4Addr::BROADCAST, NodeId::address).octets());
    let udp = out.len();
    let ip_checksum = checksum(0, &out[ip..]);
    out[ip + 10..ip + 12].copy_from_slice(&ip_checksum.to_be_bytes());

    let (port, udp_length) = (body.message.port.unwrap_or(port), (end - udp) as u16);
    for field in [port, port, udp_length, 0] {
        out.put_u16(field);
    }
    out.extend(&body.message.bytes);
    out.resize(end, 0);
    // The pseudo-header: both addresses, which lie just before, the protocol and the length.
    let udp_checksum =
        match checksum(u64::from(IP_PROTOCOL_UDP) + u64::from(udp_length), &out[udp - 8..]) {
            0 => 0xffff,
            sum => sum,
        };
    out[udp + 6..udp + 8].copy_from_slice(&udp_checksum.to_be_bytes());
}

/// RFC 1071.
fn checksum(start: u64, bytes: &[u8]) -> u16 {
    let word = |pair: &[u8]| u64::from(u16::from_be_bytes([pair[0], *pair.get(1).unwrap_or(&0)]));
    let mut sum = start + bytes.chunks(2).map(word).sum::<u64>();
    while sum > 0xffff {
        sum = (sum & 0xffff) + (sum >> 16);
    }
    !(sum as u16)
}
