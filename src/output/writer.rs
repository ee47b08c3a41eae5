//! One protocol's folder: `packets.csv`, `hops.csv` and `beacons.csv`, written as the run goes.

use super::pcap::PcapFile;
use super::places::CoverageCounter;
use super::sample::PacketSampler;
use super::summary::{Measured, PacketTotals};
use super::table::CsvFile;
use super::{OutputSettings, Traces, decisions};
use crate::base::{Time, Vec2, files::cannot_write};
use crate::engine::Ending;
use crate::link::Attempt;
use crate::network::records::{HopRecord, PacketRecord, Records};
use anyhow::Context;
use std::path::{Path, PathBuf};

const PACKET_COLUMNS: &str = "packet,flow,source,destination,bytes,sent_s,outcome,delay_ms,hops,reachable,\
                              end_s,end_node,end_x,end_y,transmissions,duplicates,sent_x,sent_y";
const HOP_COLUMNS: &str = "packet,time_s,from,to,x,y,mode,result,hop,attempt,to_x,to_y";

pub(crate) struct TraceWriter {
    folder: PathBuf,
    /// What the traffic's clock showed when the run began.
    origin: Time,
    /// `packets.csv` and `hops.csv`, unless traces are off.
    files: Option<(CsvFile, CsvFile)>,
    /// Begun at the first decision, since most protocols record none.
    decisions: Option<CsvFile>,
    /// What follows `.csv` in the names of traces.
    suffix: &'static str,
    pcap: Option<PcapFile>,
    totals: PacketTotals,
    places: CoverageCounter,
    sampler: Option<PacketSampler>,
}

impl TraceWriter {
    pub fn create(
        folder: &Path,
        output: &OutputSettings,
        origin: Time,
        deadline: Time,
        places: CoverageCounter,
    ) -> anyhow::Result<Self> {
        let suffix = if output.traces == Traces::Gzip { ".gz" } else { "" };
        let open =
            |name: &str, columns: &str| create_table(folder, &format!("{name}{suffix}"), columns);
        let files = match output.traces {
            Traces::None => None,
            _ => Some((open("packets.csv", PACKET_COLUMNS)?, open("hops.csv", HOP_COLUMNS)?)),
        };
        let pcap = output.pcap.then(|| PcapFile::create(folder, origin)).transpose()?;
        Ok(Self {
            folder: folder.to_owned(),
            origin,
            files,
            decisions: None,
            suffix,
            pcap,
            totals: PacketTotals::new(deadline),
            places,
            sampler: output.report.then(PacketSampler::new),
        })
    }

    /// Empties `records`. `names` are the nodes', by index.
    pub fn write(&mut self, records: &mut Records, names: &[String]) -> anyhow::Result<()> {
        records.packets.iter().for_each(|packet| self.totals.add(packet));
        records.packets.iter().for_each(|packet| self.places.add(packet));
        self.sampler.iter_mut().for_each(|sampler| sampler.observe(records));
        if let Some((packets, hops)) = &mut self.files {
            for packet in &records.packets {
                write_packet(packets, packet, self.origin, names)?;
            }
            for hop in &records.hops {
                write_hop(hops, hop, self.origin, names)?;
            }
            for decision in &records.decisions {
                let file = match &mut self.decisions {
                    Some(file) => file,
                    unopened => {
                        let name = format!("{}{}", decisions::FILE, self.suffix);
                        unopened.insert(create_table(&self.folder, &name, decisions::COLUMNS)?)
                    }
                };
                decisions::write(file, decision, self.origin, names)?;
            }
        }
        if let (Some(pcap), Some(frames)) = (&mut self.pcap, &mut records.frames) {
            frames.drain(..).try_for_each(|frame| pcap.write(&frame))?;
        }
        records.packets.clear();
        records.hops.clear();
        records.decisions.clear();
        Ok(())
    }

    pub fn finish(mut self, mut ending: Ending) -> anyhow::Result<Measured> {
        self.write(&mut ending.records, ending.nodes.names())?;
        if let Some((packets, hops)) = self.files {
            packets.finish()?;
            hops.finish()?;
        }
        self.decisions.map(CsvFile::finish).transpose()?;
        if let Some(pcap) = self.pcap {
            pcap.finish(ending.nodes.names())?;
        }
        if let Some(beacons) = &ending.beacons {
            super::beacons::write(&self.folder, &beacons.by_distance)?;
        }
        let Ending { counters, beacons, warned, warnings, nodes, .. } = ending;
        let sample = self.sampler.map(|it| it.finish(nodes.names(), self.totals.delays.curve()));
        Ok(Measured {
            packets: self.totals,
            counters,
            beacons,
            warned,
            warnings,
            coverage: Some(self.places.coverage),
            sample,
            ..Measured::default()
        })
    }
}

pub(super) fn create_table(folder: &Path, name: &str, columns: &str) -> anyhow::Result<CsvFile> {
    std::fs::create_dir_all(folder).with_context(|| cannot_write(folder))?;
    CsvFile::create(&folder.join(name), columns.split(','))
}

pub(super) fn write_position(file: &mut CsvFile, position: Vec2) -> &mut CsvFile {
    file.fixed((position.x * 100.0).round() as i64, 2).fixed((position.y * 100.0).round() as i64, 2)
}

fn write_packet(
    file: &mut CsvFile,
    record: &PacketRecord,
    origin: Time,
    names: &[String],
) -> anyhow::Result<()> {
    let PacketRecord { origin: packet, fate, .. } = record;
    file.integer(packet.id).integer(packet.flow);
    file.text(&names[packet.source.index()]).text(&names[packet.destination.index()]);
    file.integer(packet.bytes)
        .fixed((origin + packet.sent).rounded_micros(), 6)
        .text(record.outcome.name());
    match fate.delivery {
        Some(delivery) => {
            file.fixed((delivery.time - packet.sent).rounded_micros(), 3).integer(delivery.hops)
        }
        None => file.text("").text(""),
    };
    file.text(if packet.reachable { "true" } else { "false" });
    file.fixed((origin + record.end_time).rounded_micros(), 6)
        .text(&names[record.end_node.index()]);
    write_position(file, record.end_position).integer(fate.transmissions).integer(fate.duplicates);
    write_position(file, packet.position).end_row()
}

fn write_hop(
    file: &mut CsvFile,
    hop: &HopRecord,
    origin: Time,
    names: &[String],
) -> anyhow::Result<()> {
    file.integer(hop.packet).fixed((origin + hop.time).rounded_micros(), 6);
    file.text(&names[hop.from.index()]).text(hop.to.map_or("", |to| &names[to.index()]));
    write_position(file, hop.position).text(hop.mode).text(result_name(hop.result));
    file.integer(hop.hops_before + 1).integer(hop.attempt);
    match hop.to_position {
        Some(position) => write_position(file, position),
        None => file.text("").text(""),
    }
    .end_row()
}

pub(super) fn result_name(result: Attempt) -> &'static str {
    match result {
        Attempt::Acked => "acked",
        Attempt::AckLost => "ack-lost",
        Attempt::Lost => "lost",
        Attempt::Heard => "heard",
        Attempt::Unheard => "unheard",
    }
}
