//! `decisions.csv`: the next hops that the multimetric protocols chose, and on what grounds.

use super::table::CsvFile;
use crate::base::Time;
use crate::network::records::{DecisionRecord, DecisionResult};

pub(crate) const FILE: &str = "decisions.csv";
pub(super) const COLUMNS: &str = "packet,time_s,from,to,hop,mode,distance_m,density_per_km2,\
                                  bandwidth_mbps,score,candidates,result";

pub(super) fn write(
    file: &mut CsvFile,
    record: &DecisionRecord,
    origin: Time,
    names: &[String],
) -> anyhow::Result<()> {
    let choice = &record.choice;
    file.integer(record.packet).fixed((origin + choice.time).rounded_micros(), 6);
    file.text(&names[record.node.index()]).text(&names[choice.neighbour.index()]);
    file.integer(record.hops_before + 1).text(choice.mode);
    file.fixed((choice.distance_m * 1e2).round() as i64, 2);
    file.fixed((choice.density_per_km2 * 1e2).round() as i64, 2);
    file.fixed((choice.bandwidth_mbps * 1e4).round() as i64, 4);
    match choice.contest {
        Some((score, candidates)) => {
            file.fixed((score * 1e6).round() as i64, 6).integer(candidates)
        }
        None => file.text("").text(""),
    };
    file.text(match record.result {
        DecisionResult::Acked => "acked",
        DecisionResult::Failed => "failed",
        DecisionResult::Withdrawn => "withdrawn",
        DecisionResult::Refused => "refused",
    })
    .end_row()
}
