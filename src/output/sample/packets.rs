//! Some of one protocol's packets, with every hop.

use super::packing::{Packer, Place, place};
use super::survives;
use crate::base::{NodeId, Time};
use crate::link::Attempt;
use crate::network::records::{HopRecord, PacketRecord, Records};
use crate::output::places::{Coverage, Grid, Spot, Tally};
use crate::output::writer::result_name;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

const MAX_PACKETS: usize = 3000;
const MAX_HOPS: usize = 20_000;
/// Well below [`MAX_HOPS`], so that thinning ends even where one flood fills a city.
const MAX_HOPS_OF_A_PACKET: u16 = 1000;

pub(crate) struct PacketSampler {
    halvings: u32,
    packets: Vec<PacketRecord>,
    /// Also of packets that are still under way.
    hops: Vec<Hop>,
    /// By packet id.
    hop_counts: FxHashMap<u64, u16>,
}

/// As much of a [`HopRecord`] as the page shows.
struct Hop {
    packet: u64,
    /// Among those of its packet.
    rank: u16,
    time: Time,
    number: u32,
    from: (NodeId, Place),
    to: Option<(NodeId, Place)>,
    mode: &'static str,
    result: Attempt,
}

impl Hop {
    fn new(record: &HopRecord, rank: u16) -> Self {
        let HopRecord { packet, time, mode, result, position, .. } = *record;
        let from = (record.from, place(position));
        let to = record.to.map(|to| (to, place(record.to_position.unwrap_or(position))));
        Self { packet, rank, time, number: record.hops_before + 1, from, to, mode, result }
    }
}

#[derive(Clone, Deserialize, Serialize)]
pub(crate) struct PacketSample {
    pub kept: usize,
    /// Delays in milliseconds, each with the share of delivered packets that took no longer.
    pub delay_curve: Vec<[f64; 2]>,
    /// Only in a run from before `map-data.json`: by outcome, the count and the sums of x and y.
    #[serde(skip_serializing)]
    losses: Option<EarlierGrid>,
    /// Likewise, by place of sending: packets sent, reachable and delivered.
    #[serde(skip_serializing)]
    coverage: Option<EarlierGrid>,
    /// The texts that `packed` gives by index.
    words: Vec<String>,
    packed: String,
}

#[derive(Clone, Deserialize)]
struct EarlierGrid {
    cell_m: u32,
    /// Column, row, kind and three sums.
    cells: Vec<(i32, i32, i32, i64, i64, i64)>,
}

impl EarlierGrid {
    fn convert<T>(&self, sums: impl Fn([i64; 3]) -> T) -> Grid<T> {
        let cells = self.cells.iter().map(|&(x, y, kind, a, b, c)| ([x, y, kind], sums([a, b, c])));
        Grid { cell_m: self.cell_m, cells: cells.collect() }
    }
}

impl PacketSample {
    /// What a run from before `map-data.json` knows of it: no streets, and nothing of time.
    pub fn earlier_coverage(&self, protocol: &str) -> Option<Coverage> {
        let tally = |[a, b, c]: [i64; 3]| Tally::from([a, b, c, 0, 0, 0].map(i64::unsigned_abs));
        Some(Coverage {
            protocol: protocol.to_owned(),
            streets: Vec::new(),
            squares: self.coverage.as_ref()?.convert(tally),
            losses: self.losses.as_ref()?.convert(Spot),
            incidents: Vec::new(),
        })
    }
}

impl PacketSampler {
    pub fn new() -> Self {
        Self {
            halvings: 0,
            packets: Vec::new(),
            hops: Vec::new(),
            hop_counts: FxHashMap::default(),
        }
    }

    pub fn observe(&mut self, records: &Records) {
        for hop in &records.hops {
            if survives(hop.packet, self.halvings) {
                let count = self.hop_counts.entry(hop.packet).or_default();
                if *count < MAX_HOPS_OF_A_PACKET {
                    self.hops.push(Hop::new(hop, *count));
                    *count += 1;
                    self.thin();
                }
            }
        }
        for record in &records.packets {
            if survives(record.origin.id, self.halvings) {
                self.packets.push(*record);
                self.thin();
            }
        }
    }

    fn thin(&mut self) {
        while self.packets.len() > MAX_PACKETS || self.hops.len() > MAX_HOPS {
            self.halvings += 1;
            self.packets.retain(|record| survives(record.origin.id, self.halvings));
            self.hops.retain(|hop| survives(hop.packet, self.halvings));
            self.hop_counts.retain(|&packet, _| survives(packet, self.halvings));
        }
    }

    /// `names` are the nodes', by index.
    pub fn finish(mut self, names: &[String], delay_curve: Vec<[f64; 2]>) -> PacketSample {
        let (mut packer, mut words) = (Packer::default(), Words::default());
        self.hops.sort_unstable_by_key(|hop| (hop.packet, hop.rank));
        for record in &self.packets {
            let hops = &self.hops[self.hops.partition_point(|hop| hop.packet < record.origin.id)..];
            let hops = &hops[..hops.partition_point(|hop| hop.packet == record.origin.id)];
            pack(&mut packer, &mut words, names, record, hops);
        }
        PacketSample {
            kept: self.packets.len(),
            delay_curve,
            losses: None,
            coverage: None,
            words: words.list,
            packed: packer.finish(),
        }
    }
}

#[derive(Default)]
struct Words<'a> {
    list: Vec<String>,
    indices: FxHashMap<&'a str, usize>,
}

impl<'a> Words<'a> {
    fn index(&mut self, word: &'a str) -> usize {
        *self.indices.entry(word).or_insert_with(|| {
            self.list.push(word.to_owned());
            self.list.len() - 1
        })
    }
}

/// Times are in microseconds, and later times and places count from those of the sending.
fn pack<'a>(
    packer: &mut Packer,
    words: &mut Words<'a>,
    names: &'a [String],
    record: &PacketRecord,
    hops: &[Hop],
) {
    let PacketRecord { origin, fate, .. } = record;
    let start = place(origin.position);
    packer.integer(origin.id as i64).integer(origin.sent.rounded_micros()).offset([0, 0], start);
    for node in [origin.source, origin.destination, record.end_node] {
        packer.count(words.index(&names[node.index()]));
    }
    packer.count(record.outcome.index()).integer(origin.reachable.into());
    packer.integer((record.end_time - origin.sent).rounded_micros());
    packer.offset(start, place(record.end_position));
    packer.integer(fate.delivery.map_or(0, |delivery| delivery.hops).into());
    packer.integer(fate.transmissions.into()).count(hops.len());
    for hop in hops {
        packer.integer((hop.time - origin.sent).rounded_micros());
        packer.integer(hop.number.into()).offset(start, hop.from.1);
        for word in [&names[hop.from.0.index()], hop.mode, result_name(hop.result)] {
            packer.count(words.index(word));
        }
        match hop.to {
            Some((to, there)) => packer.count(words.index(&names[to.index()])).offset(start, there),
            None => packer.integer(-1),
        };
    }
}
