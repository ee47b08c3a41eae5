//! One run from start to end: the map, the traffic, the simulations and the result folder.

mod alignment;
mod drive;
mod effects;
pub(crate) mod exports;
mod folder;
mod lockstep;
mod manifest;
mod map_data;
mod ownership;
mod places;
mod rehearsal;
mod sampling;
mod setup;
mod site;
mod survey;
mod traffic;

pub(crate) use drive::Threads;
pub(crate) use folder::{CLAIM, PAGE, PLOTS, SCENARIO, SUMMARY, remove};
pub(crate) use manifest::{Manifest, Status};
pub(crate) use rehearsal::{Rehearsal, Stage};
pub(crate) use survey::Survey;

use crate::base::Time;
use crate::output::sample::Sample;
use crate::output::summary::{self, Conditions};
use crate::output::{Driven, FrozenWriter, Measured, Summary};
use crate::routing::anypath::frozen::{Findings, Observer};
use crate::scenario::{Expectation, Scenario};
use folder::ResultFolder;
use sampling::Sampling;
use setup::Setup;
use site::Site;
use std::path::{Path, PathBuf};

/// A scenario, and the folder for its results.
pub(crate) struct Job {
    pub scenario: Scenario,
    pub out: PathBuf,
}

type Reporter = fn(&Path, &Manifest, &Sample) -> anyhow::Result<()>;

#[derive(Clone, Default)]
pub(crate) struct Options {
    /// The SUMO to use, in place of the one that would be found.
    pub sumo: Option<PathBuf>,
    pub gui: bool,
    /// Replace earlier results.
    pub force: bool,
    /// No other process knows the jobs' folders, so they need no claim.
    pub has_private_folders: bool,
    pub threads: Threads,
    /// Writes the report, without which a run that wants one is not complete.
    pub reporter: Option<Reporter>,
}

/// How far a run has come.
#[derive(Clone, Copy)]
pub(crate) enum Progress {
    Preparing(&'static str),
    /// The share of the streets that the city radio has traced.
    Tracing(f64),
    Simulating {
        done: Time,
        total: Option<Time>,
    },
}

pub(crate) struct Results {
    pub summaries: Vec<Summary>,
    pub manifest: Manifest,
}

/// Runs every protocol of every job on one stream of traffic: that of the first job, which also
/// gets SUMO's files. So the jobs must agree in seed, duration and how vehicles move; one
/// with reactions must come alone.
pub(crate) fn execute(
    jobs: &[Job],
    options: &Options,
    on_progress: &mut dyn FnMut(Progress),
) -> anyhow::Result<Vec<Results>> {
    let started = std::time::Instant::now();
    for job in jobs {
        folder::check_free(job, options.force)?;
    }
    on_progress(Progress::Preparing("reading the map"));
    let site = Site::load(&jobs[0].scenario, options)?;
    let setups =
        jobs.iter().map(|job| site.set_up(&job.scenario)).collect::<anyhow::Result<Vec<_>>>()?;
    let traffic = traffic::prepare(&jobs[0].scenario, &site)?;
    let claim = |(job, setup)| ResultFolder::claim(job, setup, &site, options, started);
    let mut folders = jobs.iter().zip(&setups).map(claim).collect::<anyhow::Result<Vec<_>>>()?;

    let outcome = simulate(traffic, &site, &setups, &mut folders, options, on_progress);
    if let Err(error) = &outcome {
        folders.iter_mut().for_each(|folder| folder.mark_failed(error));
    }
    outcome
}

/// Finds what would stop a scenario before SUMO starts, and leaves nothing behind.
pub(crate) fn check(scenario: &Scenario, options: &Options) -> anyhow::Result<()> {
    let site = Site::load(scenario, options)?;
    site.set_up(scenario)?;
    if let traffic::Prepared::Generated(demand) = traffic::prepare(scenario, &site)? {
        site.write_traffic(&demand, tempfile::tempdir()?.path())?;
    }
    Ok(())
}

fn simulate<'a>(
    traffic: traffic::Prepared,
    site: &Site,
    setups: &'a [Setup],
    folders: &mut [ResultFolder],
    options: &Options,
    on_progress: &mut dyn FnMut(Progress),
) -> anyhow::Result<Vec<Results>> {
    on_progress(Progress::Preparing("starting the traffic"));
    let start = || traffic.start(setups, site, folders, options);
    let (radios, mut traffic) = setup::prepare_radios_during(setups, start, on_progress)?;
    let (sumo_version, length, launch) =
        (traffic.sumo_version.take(), traffic.length, traffic.launch.take());
    if let Some(launch) = &launch {
        let warnings = launch.warnings(setups[0].scenario.compares_trips())?;
        folders.iter_mut().for_each(|folder| folder.manifest.warnings.extend(warnings.clone()));
    }
    let mut tasks = Vec::new();
    for ((setup, radio), folder) in setups.iter().zip(&radios).zip(&*folders) {
        tasks.extend(setup.scenario.configured.iter().map(|protocol| drive::Task {
            setup,
            radio,
            protocol,
            folder: folder.path.join(protocol.entry.name),
            sessions: Default::default(),
        }));
    }
    let origin = traffic.steps.origin();
    let observe = |(setup, folder): (&'a Setup, &ResultFolder)| {
        let Scenario { snapshots, radio, protocols, .. } = &setup.scenario;
        let observer =
            snapshots.as_ref().map(|it| Observer::new(it, radio.range_m(), setup.nodes.clone()));
        observer.map(|it| FrozenWriter::create(it, protocols, &folder.path, origin)).transpose()
    };
    let mut observers: Vec<_> =
        setups.iter().zip(&*folders).map(observe).collect::<anyhow::Result<_>>()?;
    let mut samplings: Vec<_> = setups.iter().map(Sampling::start).collect();
    // With reactions, this traffic is the one without communication, and feeds no protocol.
    let reacts = setups[0].scenario.closes_loop();
    let sharing = if reacts { &[] } else { &tasks[..] };
    let mut measured = drive::drive(&mut traffic.steps, sharing, options.threads, &mut |step| {
        folders[0].check_claim(false)?;
        on_progress(effects::progress(step.end, length, &tasks));
        samplings.iter_mut().flatten().for_each(|sampling| sampling.observe(step));
        observers.iter_mut().flatten().try_for_each(|observer| observer.observe(step))
    })?;
    let driven = traffic.finish()?;
    folders[0].check_claim(true)?;
    if reacts {
        measured = effects::with_reactions(
            &tasks,
            launch,
            &driven,
            &mut folders[0],
            options,
            on_progress,
        )?;
    } else {
        effects::without_reactions(&tasks, &mut measured, &driven)?;
    }
    for (setup, folder) in setups.iter().zip(&mut *folders) {
        let mut own = tasks.iter().filter(|task| std::ptr::eq(task.setup, setup));
        own.try_for_each(|task| task.finish_scripts(&mut folder.manifest.warnings))?;
    }

    let (mut measured, mut samplings) = (measured.into_iter(), samplings.into_iter());
    let conclude = |((setup, folder), observer): ((&Setup, &mut ResultFolder), Option<_>)| {
        folder.manifest.sumo_version.clone_from(&sumo_version);
        folder.manifest.begin_s = Some(origin.secs());
        let mut own: Vec<_> = measured.by_ref().take(setup.scenario.configured.len()).collect();
        let snapshots = observer.map(FrozenWriter::finish).transpose()?.unwrap_or_default();
        let sampling = samplings.next().flatten();
        let sample = sampling.map(|sampling| sampling.finish(site, &mut own));
        let summaries = conclude(&setup.scenario, site, &driven, &own, &snapshots, folder)?;
        map_data::gather(&setup.scenario, site, &driven, &mut own).write(&folder.path)?;
        if let Some((report, sample)) = options.reporter.zip(sample) {
            report(&folder.path, &folder.manifest, &sample)?;
        }
        folder.mark_complete()?;
        Ok(Results { summaries, manifest: folder.manifest.clone() })
    };
    setups.iter().zip(folders).zip(observers).map(conclude).collect()
}

fn conclude(
    scenario: &Scenario,
    site: &Site,
    Driven { statistics: traffic, steered, .. }: &Driven,
    measured: &[Measured],
    snapshots: &Findings,
    folder: &mut ResultFolder,
) -> anyhow::Result<Vec<Summary>> {
    let conditions = Conditions {
        seed: scenario.seed,
        traffic,
        area_km2: site.area_km2(traffic),
        road_km: site.extent.road_km,
        requested_density_per_km2: scenario.mobility.density,
        snapshots,
    };
    let summarise = |(name, measured): (&String, _)| Summary::new(name, &conditions, measured);
    let summaries: Vec<_> = scenario.protocols.iter().zip(measured).map(summarise).collect();
    folder.check_claim(true)?;
    summary::write(&folder.path.join(folder::SUMMARY), &summaries)?;

    if scenario.output.mobility && !steered.crashes.is_empty() {
        traffic::write_replay(scenario, &steered.crashes, site, folder)?;
    }

    for summary in &summaries {
        let judge = |it: &Expectation| it.judge("", &summary.protocol, |name| summary.get(name));
        folder.manifest.expectations.extend(scenario.expectations.iter().filter_map(judge));
    }

    let warnings = &mut folder.manifest.warnings;
    warnings.extend(steered.warnings.iter().cloned());
    warnings.extend(traffic::warnings(scenario, site, traffic));
    warnings.extend(snapshots.warning.clone());
    warnings.extend(scenario.idle_keys.iter().cloned());
    warnings.extend(
        scenario
            .protocols
            .iter()
            .zip(measured)
            .filter_map(|(name, own)| own.overload_warning(name)),
    );
    // Flows behave alike under every protocol, so the first speaks for all.
    warnings.extend(measured[0].warnings.iter().cloned());
    folder.manifest.simulated_s = Some(traffic.total.elapsed.secs());
    Ok(summaries)
}
