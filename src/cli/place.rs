//! `roadcast place`.

use super::arguments::{Changes, share};
use super::output::{self, ProgressDisplay, print, tell};
use crate::analysis::placement::record::{Placement, Target};
use crate::analysis::placement::{self, Goal, Request, units};
use crate::base::{SettingError, bad_input, statistics::Estimate};
use crate::output::table::format_number;
use crate::radio::HEIGHTS_M;
use crate::scenario::{Draft, Registry};
use anyhow::Result;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub(super) struct PlaceArguments {
    /// A scenario, a map, a .sumocfg or a trace
    input: PathBuf,
    /// The folder for the results
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// How many units to add to the scenario's own
    #[arg(long, value_name = "N", required_unless_present = "target", conflicts_with = "target", value_parser = unit_count)]
    units: Option<usize>,
    /// Add the fewest units with which this share of the packets is on time, as in 0.9 or 90%
    #[arg(long, value_name = "SHARE", value_parser = share)]
    target: Option<f64>,
    /// A table of possible sites, with x, y or lon, lat [default: junctions and roadsides]
    #[arg(long, value_name = "FILE")]
    candidates: Option<PathBuf>,
    /// The height of the new units' antennas, in metres [default: 5]
    #[arg(long, value_name = "M")]
    height: Option<f64>,
    /// The number of confirming runs
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u64).range(2..=1000))]
    seeds: u64,
    #[command(flatten)]
    changes: Changes,
}

fn unit_count(text: &str) -> Result<usize, &'static str> {
    text.parse().ok().filter(|&count| count > 0).ok_or("expected a whole number, at least 1")
}

pub(super) fn place(
    arguments: &PlaceArguments,
    sumo: Option<PathBuf>,
    registry: &Registry,
) -> Result<()> {
    let PlaceArguments { input, out, changes, height, seeds, .. } = arguments;
    if changes.gui {
        return Err(bad_input!(
            "--gui cannot show a placement's many runs; use it with `roadcast run` afterwards"
        ));
    }
    height.map(|it| SettingError::check_range("--height", it, HEIGHTS_M)).transpose()?;
    let mut draft = Draft::open(input)?;
    super::run::apply(changes, &mut draft)?;
    let scenario = draft.build_for_placement(registry)?;
    let request = Request {
        input,
        out,
        goal: arguments
            .target
            .map_or(Goal::Units(arguments.units.unwrap_or_default()), Goal::OnTime),
        candidates: arguments.candidates.as_deref(),
        height_m: *height,
        seeds: *seeds,
    };
    let is_from_few = scenario.flows.iter().any(|flow| flow.from == crate::base::RANDOM);
    let wants_report = scenario.output.report;
    let (options, display) = (super::run_options(sumo, changes.force), ProgressDisplay::new());
    let outcome = placement::place(scenario, &request, &options, &mut |what, share| {
        display.show_stage(what, share)
    });
    drop(display);
    let placement = outcome.map_err(|error| draft.explain(error))?;
    if wants_report {
        crate::report::write_placement_report(out)?;
    }
    placement.warnings.iter().for_each(|warning| tell(&format!("warning: {warning}")));
    match changes.json {
        true => print(&(serde_json::to_string_pretty(&placement)? + "\n"))?,
        false => print(&describe(&placement, is_from_few, out))?,
    }
    match placement.target.as_ref().filter(|target| !target.reached) {
        Some(target) => Err(output::Unmet(out_of_reach(&placement, target)).into()),
        None => output::check_expectations(&placement.expectations),
    }
}

/// In per cent, with its interval.
fn percent(share: Estimate) -> String {
    let [mean, half] = [share.mean, share.ci95].map(|it| 100.0 * it.unwrap_or_default());
    format!("{mean:.1} ± {half:.1}")
}

fn candidates(placement: &Placement) -> String {
    format!(
        "{} candidate{}",
        placement.candidates,
        if placement.candidates == 1 { "" } else { "s" }
    )
}

fn describe(placement: &Placement, is_from_few: bool, out: &Path) -> String {
    let Placement { protocol, deadline_s, kept, sites, results, .. } = placement;
    let beside = if kept.is_empty() {
        String::new()
    } else {
        format!(" beside the scenario's {}", kept.len())
    };
    let mut lines = vec![format!(
        "With {}{beside}, {}% of the packets arrive within {deadline_s} s under {protocol}.",
        units(sites.len()).replacen(' ', " new ", usize::from(!kept.is_empty())),
        percent(results[0].on_time_ratio)
    )];
    lines.extend(results[1..].iter().map(|other| {
        format!("The same sites give {}% under {}.", percent(other.on_time_ratio), other.protocol)
    }));
    lines.extend(placement.target.as_ref().filter(|target| target.reached).map(|target| {
        let doubt = if target.sure { "" } else { ", but the interval reaches below it" };
        format!(
            "These are the fewest found whose mean reaches {}%{doubt}.",
            format_number(100.0 * target.on_time_ratio)
        )
    }));
    lines.push(format!("\n{}", table(placement)));
    lines.push(format!(
        "The sites are the best found among {}. The figures are means with 95% intervals, over {} runs on other seeds.",
        candidates(placement),
        placement.runs.len()
    ));
    let does_harm =
        |added: Estimate| added.mean.zip(added.ci95).is_some_and(|(mean, half)| mean + half < 0.0);
    lines.extend(placement.steps.iter().filter_map(|step| step.added).any(does_harm).then(|| {
        "A unit can do harm, since packets go to the nearest one even where another is easier to reach.".into()
    }));
    lines.extend(placement.repeats_traffic.then(|| {
        "A trace is the same for every seed, so the figures may flatter the sites: try them on another day's.".into()
    }));
    lines.extend(is_from_few.then(|| {
        "Only a few random vehicles send in each run: --set flow.from=all with a low flow.rate gives narrower intervals.".into()
    }));
    lines.push(format!(
        "To use the units in a run: --set node={}",
        out.join(placement::UNITS).display()
    ));
    lines.join("\n") + "\n" + &output::where_results_are(out)
}

/// A row for each new unit, with the figures for all up to it.
fn table(Placement { sites, steps, .. }: &Placement) -> String {
    let has_degrees = sites.iter().all(|site| site.lon.is_some());
    let [east, north] = if has_degrees { ["lon", "lat"] } else { ["x", "y"] };
    let mut rows = vec![["unit", east, north, "on time %", "adds"].map(String::from).to_vec()];
    let mut streets = vec![String::new()];
    for count in usize::from(steps[0].units > 0)..=sites.len() {
        let (site, step) =
            (count.checked_sub(1).map(|at| &sites[at]), steps.iter().find(|it| it.units == count));
        let place = site.map(|site| match site.lon.zip(site.lat).filter(|_| has_degrees) {
            Some((lon, lat)) => [lon, lat].map(|degrees| format!("{degrees:.5}")),
            None => [site.x, site.y].map(|metres| format!("{metres:.0}")),
        });
        let figures = [step.map(|it| it.on_time_ratio), step.and_then(|it| it.added)];
        let name = site.map_or("(the scenario's)", |site| &site.id).to_owned();
        let cells = place
            .unwrap_or_default()
            .into_iter()
            .chain(figures.map(|it| it.map(percent).unwrap_or_default()));
        rows.push([name].into_iter().chain(cells).collect());
        streets.push(site.map(|site| site.streets.join(" / ")).unwrap_or_default());
    }
    let aligned = output::aligned(&rows);
    let width = aligned.lines().map(|line| line.chars().count()).max().unwrap_or_default();
    let with_streets =
        |(line, streets)| format!("{line:width$}  {streets}").trim_end().to_owned() + "\n";
    aligned.lines().zip(streets).map(with_streets).collect()
}

fn out_of_reach(placement: &Placement, target: &Target) -> String {
    let (chosen, tried) = (placement.sites.len(), target.most_units_tried);
    let more = match tried > chosen {
        true => format!(", and up to {tried} add at most one point"),
        false => String::new(),
    };
    let hint = match target.sure {
        true => {
            "more equipped vehicles, less load, a longer deadline, another protocol or other candidates may help"
        }
        false => "the interval includes the target, so more --seeds may settle it",
    };
    format!(
        "{}% on time is out of reach with {}: the share is {}% with {}{more}; {hint}",
        format_number(100.0 * target.on_time_ratio),
        candidates(placement),
        percent(placement.results[0].on_time_ratio),
        units(chosen),
    )
}
