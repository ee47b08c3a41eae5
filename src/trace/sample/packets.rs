//! One protocol's packets: some with every hop, and all of them summed by place.

use super::grid::{Grid, GridSample};
use super::packing::{Packer, place};
use super::survives;
use crate::sim::records::{HopRecord, Outcome, PacketRecord, Records};
use crate::trace::writer::result_name;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

const MAX_PACKETS: usize = 3000;
const MAX_HOPS: usize = 20_000;
/// Well below [`MAX_HOPS`], so that thinning ends even where one flood fills a city.
const MAX_HOPS_OF_A_PACKET: usize = 1000;
const LOSS_CELL_M: i64 = 10;
const COVERAGE_CELL_M: i64 = 50;

pub(crate) struct PacketSampler {
    halvings: u32,
    packets: Vec<PacketRecord>,
    /// By packet id, also of packets that are still under way.
    hops: FxHashMap<u64, Vec<HopRecord>>,
    hop_count: usize,
    losses: Grid,
    coverage: Grid,
}

#[derive(Clone, Deserialize, Serialize)]
pub(crate) struct PacketSample {
    pub kept: usize,
    /// Delays in milliseconds, each with the share of delivered packets that took no longer.
    pub delay_curve: Vec<[f64; 2]>,
    /// By place of loss and index of the outcome: the count, and the sums of x and y.
    losses: GridSample,
    /// By place of sending: packets sent, reachable and delivered.
    coverage: GridSample,
    /// The texts that `packed` gives by index.
    words: Vec<String>,
    packed: String,
}

impl PacketSampler {
    pub fn new() -> Self {
        Self {
            halvings: 0,
            packets: Vec::new(),
            hops: FxHashMap::default(),
            hop_count: 0,
            losses: Grid::new(LOSS_CELL_M),
            coverage: Grid::new(COVERAGE_CELL_M),
        }
    }

    pub fn observe(&mut self, records: &Records) {
        for hop in records.hops.iter().filter(|hop| survives(hop.packet, self.halvings)) {
            let hops = self.hops.entry(hop.packet).or_default();
            if hops.len() < MAX_HOPS_OF_A_PACKET {
                hops.push(*hop);
                self.hop_count += 1;
            }
        }
        for record @ PacketRecord { origin, outcome, .. } in &records.packets {
            let counts = [true, origin.reachable, *outcome == Outcome::Delivered].map(i64::from);
            self.coverage.add(place(origin.position), 0, counts);
            if let Outcome::Lost(_) = outcome {
                let at = place(record.end_position);
                self.losses.add(at, outcome.index(), [1, at[0].into(), at[1].into()]);
            }
            if survives(origin.id, self.halvings) {
                self.packets.push(*record);
            }
        }
        while self.packets.len() > MAX_PACKETS || self.hop_count > MAX_HOPS {
            self.halvings += 1;
            self.packets.retain(|record| survives(record.origin.id, self.halvings));
            self.hops.retain(|&id, _| survives(id, self.halvings));
            self.hop_count = self.hops.values().map(Vec::len).sum();
        }
    }

    /// `names` are the nodes', by index.
    pub fn finish(self, names: &[String], delay_curve: Vec<[f64; 2]>) -> PacketSample {
        let (mut packer, mut words) = (Packer::default(), Words::default());
        for record in &self.packets {
            let hops = self.hops.get(&record.origin.id).map_or(&[][..], Vec::as_slice);
            pack(&mut packer, &mut words, names, record, hops);
        }
        PacketSample {
            kept: self.packets.len(),
            delay_curve,
            losses: self.losses.finish(),
            coverage: self.coverage.finish(),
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
    hops: &[HopRecord],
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
        packer.integer((hop.hops_before + 1).into()).offset(start, place(hop.position));
        for word in [&names[hop.from.index()], hop.mode, result_name(hop.result)] {
            packer.count(words.index(word));
        }
        match hop.to {
            Some(to) => packer
                .count(words.index(&names[to.index()]))
                .offset(start, place(hop.to_position.unwrap_or(hop.position))),
            None => packer.integer(-1),
        };
    }
}
