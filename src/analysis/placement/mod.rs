//! Where roadside units should stand.
//!
//! The sites are chosen on a stand-in for the simulation ([`search`]). Every figure that is
//! reported then comes from ordinary runs on other seeds ([`confirm`]).

mod candidates;
mod chances;
mod confirm;
mod count;
mod folder;
mod layout;
mod lookout;
mod mesh;
mod moments;
mod pilot;
mod problem;
pub(crate) mod record;
mod samples;
mod search;
mod way;

pub(crate) use folder::UNITS;

use crate::base::{
    SettingError, bad_input,
    files::{self, FORMAT_VERSION},
};
use crate::mobility::Step;
use crate::run::{Options, Rehearsal, Status};
use crate::scenario::{SEEDS, Scenario};
use anyhow::Result;
use confirm::{Confirmation, Confirmer};
use folder::Folder;
use moments::Moments;
use problem::Problem;
use record::{Placement, Target};
use search::Search;
use std::path::Path;

const SEARCH_SEEDS: u64 = 8;
/// The search's seeds lie this far past the scenario's, where no study is likely to meet them.
const SEARCH_SEED_OFFSET: u64 = 1_000_000;

#[derive(Clone, Copy)]
pub(crate) enum Goal {
    Units(usize),
    /// The fewest units with which this share of the packets is on time.
    OnTime(f64),
}

pub(crate) struct Request<'a> {
    /// The file that the scenario came from.
    pub input: &'a Path,
    pub out: &'a Path,
    pub goal: Goal,
    pub candidates: Option<&'a Path>,
    /// Of the new units whose candidate gives none.
    pub height_m: Option<f64>,
    /// How many confirming runs there are, from the scenario's seed upwards.
    pub seeds: u64,
}

/// Takes what is being done, and the share of it that is done.
type OnProgress<'a> = &'a mut dyn FnMut(&str, f64);

pub(crate) fn place(
    mut scenario: Scenario,
    request: &Request<'_>,
    options: &Options,
    on_progress: OnProgress<'_>,
) -> Result<Placement> {
    problem::check(&scenario)?;
    let seeds_from = |first: u64, count| {
        Vec::from_iter((first..first + count).map(|seed| seed % (SEEDS.end() + 1)))
    };
    let confirming_seeds = seeds_from(scenario.seed, request.seeds);
    let search_seeds = seeds_from(scenario.seed + SEARCH_SEED_OFFSET, SEARCH_SEEDS);
    let inputs = scenario.mobility.paths_mut().map(|path| path.as_path());
    let inputs: Vec<_> = inputs.chain([request.input]).chain(request.candidates).collect();
    let mut folder = Folder::claim(request.out, &confirming_seeds, &inputs, options.force)?;

    on_progress("reading the map and the traffic", 0.0);
    let mut warnings = Vec::new();
    let (problem, moments) = pose(scenario, request, search_seeds[0], options, &mut warnings)?;
    let mut search = Search::new(&problem, request.goal, (&search_seeds, moments), on_progress)?;
    let options = Options { has_private_folders: true, ..options.clone() };
    let confirmer =
        Confirmer { problem: &problem, seeds: &confirming_seeds, options, out: &folder.draft };
    let confirmed = match request.goal {
        Goal::Units(count) => {
            let sites = search.best(count)?;
            confirmer.confirm(&sites, on_progress).map(|confirmation| (sites, confirmation, None))
        }
        Goal::OnTime(target) => pursue(target, &mut search, &confirmer, on_progress),
    };
    let (sites, confirmation, target) = confirmed
        .inspect_err(|error| folder.keeps_draft = files::is_named_in(error, &folder.draft))?;

    let scenario = problem.with_sites(&sites, problem.scenario.seed);
    let (kept, new) = scenario.nodes.split_at(problem.scenario.nodes.len());
    if problem.flows().count() < scenario.flows.len() {
        warnings.push("the figures include flows that do not go to the nearest unit, which the search left out".into());
    }
    let placement = Placement {
        format_version: FORMAT_VERSION,
        status: Status::Complete,
        program_version: env!("CARGO_PKG_VERSION").to_owned(),
        protocol: scenario.protocols[0].clone(),
        deadline_s: scenario.deadline,
        equipped: scenario.mobility.equipped,
        candidates: problem.candidates.len(),
        kept: problem.describe(kept),
        sites: problem.describe(new),
        expectations: confirmation.judge(&scenario),
        steps: confirmation.steps,
        results: confirmation.results,
        target,
        repeats_traffic: scenario.mobility.trace.is_some(),
        search_seeds,
        runs: confirming_seeds.iter().map(|&seed| folder::run_name(seed)).collect(),
        confirming_seeds,
        warnings: [warnings, confirmation.warnings].concat(),
    };
    folder.complete(&placement, &scenario)?;
    Ok(placement)
}

/// Also gives the traffic of `seed`, which shows where candidates are of use.
fn pose(
    scenario: Scenario,
    request: &Request<'_>,
    seed: u64,
    options: &Options,
    warnings: &mut Vec<String>,
) -> Result<(Problem, Moments)> {
    let rehearsal = Rehearsal::new(&scenario, options)?;
    let scenario = rehearsal.settle(scenario)?;
    let moments = watch(&rehearsal, &Scenario { seed, ..scenario.clone() }, |_| Ok(()))?;
    if moments.steps.is_empty() {
        return Err(
            SettingError::new("flow", "sends to no roadside unit before the run ends").into()
        );
    }
    let mut candidates = match request.candidates {
        Some(path) => candidates::read(path, &rehearsal, &scenario, &moments, warnings)?,
        None => candidates::propose(&rehearsal, &scenario, &moments)?,
    };
    candidates.iter_mut().for_each(|it| it.height_m = it.height_m.or(request.height_m));
    let needed = if let Goal::Units(count) = request.goal { count } else { 1 };
    if candidates.len() < needed {
        let source = request.candidates.map_or("the map".into(), |path| path.display().to_string());
        let causes: String = warnings.iter().map(|warning| format!("\n  {warning}")).collect();
        let (found, needed) = (candidates.len(), units(needed));
        return Err(bad_input!("{source} has too few usable places for {needed}: {found}{causes}"));
    }
    Ok((Problem { scenario, rehearsal, candidates }, moments))
}

/// Plays the traffic, and keeps moments at which packets go to the units.
fn watch(
    rehearsal: &Rehearsal,
    scenario: &Scenario,
    mut on_step: impl FnMut(&Step) -> Result<()>,
) -> Result<Moments> {
    let mut moments = Moments::new(scenario.seed);
    rehearsal.play(scenario, &mut |step| {
        on_step(&step)?;
        let is_sending =
            problem::flows_to_units(scenario).any(|flow| problem::is_running(flow, &step));
        moments.observe(step, is_sending);
        Ok(())
    })?;
    Ok(moments)
}

/// The stand-in gives the sites for each count, and the confirming runs say which count is enough.
fn pursue(
    target: f64,
    search: &mut Search<'_>,
    confirmer: &Confirmer<'_>,
    on_progress: OnProgress<'_>,
) -> Result<(Vec<usize>, Confirmation, Option<Target>)> {
    let mut layouts = std::collections::BTreeMap::new();
    let found = count::fewest(target, search.count(), confirmer.problem.counts(), |count| {
        confirmer.try_out(layouts.entry(count).or_insert(search.best(count)?), on_progress)
    })?;
    let mut sites = layouts.remove(&found.units).unwrap_or_default();
    loop {
        let confirmation = confirmer.confirm(&sites, on_progress)?;
        let is_enough = |step: &&record::Step| step.on_time_ratio.mean >= Some(target);
        if let Some(fewer) =
            confirmation.steps.iter().find(is_enough).filter(|it| it.units < sites.len())
        {
            sites.truncate(fewer.units);
            continue;
        }
        let share = confirmation.results[0].on_time_ratio;
        let margin = share.mean.unwrap_or_default() - target;
        let target = Target {
            on_time_ratio: target,
            reached: margin >= 0.0,
            sure: share.ci95.is_some_and(|half| margin.abs() >= half),
            most_units_tried: found.most_tried,
        };
        return Ok((sites, confirmation, Some(target)));
    }
}

/// As in "1 unit" and "5 units".
pub(crate) fn units(count: usize) -> String {
    format!("{count} unit{}", if count == 1 { "" } else { "s" })
}
