//! `roadcast links`.

use super::output::{print, tell};
use crate::analysis::links::Links;
use crate::run::Survey;
use crate::scenario::{Draft, Registry};
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct LinksArguments {
    /// A map, a .sumocfg or a scenario, which needs no more than `mobility.polygons`
    input: PathBuf,
    /// A table with x1, y1, x2, y2 or lon1, lat1, lon2, lat2, and perhaps path_loss_db or rssi_dbm
    #[arg(long, value_name = "FILE")]
    pairs: PathBuf,
    /// Change a key of the scenario, such as radio.power_dbm=20
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

pub(super) fn links(
    arguments: &LinksArguments,
    sumo: Option<PathBuf>,
    registry: &Registry,
) -> anyhow::Result<()> {
    let mut draft = Draft::open(&arguments.input)?;
    arguments.set.iter().try_for_each(|assignment| draft.assign(assignment))?;
    let scenario = draft.build_without_nodes(registry)?;
    let survey = Survey::of(&scenario, sumo).map_err(|error| draft.explain(error))?;
    let links = Links::probe(&survey, &arguments.pairs)?;
    links.warnings.iter().for_each(|warning| tell(&format!("warning: {warning}")));
    print(&links.to_csv()?)?;
    links.comparison().inspect(|comparison| tell(comparison));
    Ok(())
}
