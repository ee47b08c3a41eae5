//! The commands and their flags.

use crate::map::DEFAULT_OVERPASS_SERVER;
use crate::study::Shard;
use clap::{Args, Parser, Subcommand};
use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;

/// Simulates routing protocols over 802.11p or C-V2X on SUMO traffic: from a map to per-packet traces.
#[derive(Parser)]
#[command(name = "roadcast", version, after_help = EXAMPLES)]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// The sumo program or its home folder [default: SUMO_HOME, PATH, or the copy from `setup`]
    #[arg(long, global = true, env = "ROADCAST_SUMO", value_name = "PATH")]
    pub sumo: Option<PathBuf>,
}

const EXAMPLES: &str = "\
Examples:
  roadcast demo
  roadcast run city.osm.pbf --density 100 --protocol gpsr,aodv --out results
  roadcast sweep study.toml --out results

Exit codes: 0 done, 2 bad input, 3 an expectation or a target is not met, 1 any other failure.";

#[derive(Subcommand)]
pub(super) enum Command {
    /// Compare protocols in central Helsinki, which is built in
    Demo(Demo),
    /// Run a scenario, a map, a SUMO configuration or a trace
    #[command(after_help = "\
Examples:
  roadcast run city.osm.pbf --density 100 --protocol gpsr,aodv --out results
  roadcast run traffic.sumocfg --duration 300 --set radio.power_dbm=20 --out results
  roadcast run scenario.toml --seed 7 --set flow.rate=10 --out results")]
    Run(Run),
    /// Convert an OpenStreetMap file into a SUMO network and building outlines
    #[command(after_help = "\
Examples:
  roadcast import city.osm.pbf --out city
  roadcast import --bbox 24.93,60.16,24.96,60.18 --out helsinki")]
    Import(Import),
    /// Run a study: a scenario over varied keys and seeds
    #[command(after_help = "\
Run the same command again to do only what is missing.

Examples:
  roadcast sweep study.toml --out results
  roadcast sweep study.toml --out results --seeds 2 --vary mobility.density=50,100
  roadcast sweep scenario.toml --out results --seeds 5 --vary mobility.equipped=0.2,0.6,1 --target 90%
  roadcast sweep study.toml --out results --shard 0/3
  roadcast sweep study.toml --out results --slurm -- --partition=short --time=30")]
    Sweep(Sweep),
    /// Choose sites for roadside units, and confirm them with ordinary runs
    #[command(after_help = "\
Examples:
  roadcast place city.osm.pbf --units 5 --set flow.from=all --set flow.rate=0.2 --out placed
  roadcast place scenario.toml --target 90% --candidates poles.csv --out placed")]
    Place(super::place::PlaceArguments),
    /// Rebuild the report in a result folder; for a sweep, first merge its runs
    Report {
        /// The folder of a run, a sweep or a placement
        dir: PathBuf,
        /// Print a sweep's results as JSON
        #[arg(long)]
        json: bool,
    },
    /// Write the units, the coverage of each street, losses and incidents as GeoJSON, for QGIS
    #[command(after_help = "Example:\n  roadcast export results    # writes results/gis/*.geojson")]
    Export {
        /// The folder of a run, a sweep or a placement
        dir: PathBuf,
    },
    /// Write a commented scenario to start from, and the map that it uses
    Init {
        #[arg(default_value = "scenario.toml")]
        file: PathBuf,
    },
    /// Fit ProMRP's three curves to the forwarding decisions of finished runs
    Fit(super::fit::FitArguments),
    /// Print the radio's mean loss between pairs of places, and compare it with measurements
    #[command(
        after_help = "Example:\n  roadcast links city.osm.pbf --pairs drive-test.csv > links.csv"
    )]
    Links(super::links::LinksArguments),
    /// List the protocols, each with its settings and their defaults
    Protocols,
    /// Install SUMO for this user, with pip
    Setup {
        /// Do nothing if a SUMO can already be found
        #[arg(long)]
        if_missing: bool,
    },
    /// Check that this machine has what roadcast needs
    Doctor,
    /// Print a shell's completion script
    #[command(after_help = "Example:\n  source <(roadcast completions bash)")]
    Completions { shell: clap_complete::Shell },
}

/// Above 0 and at most 1, which may be written in per cent.
pub(super) fn share(text: &str) -> Result<f64, &'static str> {
    let (number, whole) = text.strip_suffix('%').map_or((text, 1.0), |number| (number, 100.0));
    let share = number.trim().parse::<f64>().ok().map(|number| number / whole);
    share.filter(|&share| share > 0.0 && share <= 1.0).ok_or("expected a share such as 0.9 or 90%")
}

#[derive(Args)]
pub(super) struct Demo {
    /// The folder for the results [default: demo-results, or the first free one of demo-results-2, …]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub changes: Changes,
}

#[derive(Args)]
pub(super) struct Run {
    /// A scenario (.toml), a map (.osm, .osm.gz, .osm.bz2, .osm.pbf), a .sumocfg, or an FCD or ns-2 trace
    pub input: PathBuf,
    /// The folder for the results
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    #[command(flatten)]
    pub changes: Changes,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub(super) struct Changes {
    /// The protocols to compare on the same traffic: names, or Python files
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub protocol: Vec<String>,
    /// Python files with applications to run on every node
    #[arg(long, value_name = "A.py,B.py", value_delimiter = ',')]
    pub application: Vec<String>,
    /// The seed of all randomness, SUMO's too
    #[arg(long, value_name = "N")]
    pub seed: Option<i64>,
    /// Simulated seconds [default: 100, or all of a SUMO configuration or trace]
    #[arg(long, value_name = "S")]
    pub duration: Option<f64>,
    /// Vehicles per km², held for the whole run
    #[arg(long, value_name = "D", conflicts_with = "vehicles")]
    pub density: Option<f64>,
    /// The number of vehicles, held for the whole run
    #[arg(long, value_name = "N")]
    pub vehicles: Option<i64>,
    /// Set any scenario key, as in radio.power_dbm=20
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    /// Show the traffic in sumo-gui
    #[arg(long)]
    pub gui: bool,
    /// Print the summary as JSON
    #[arg(long)]
    pub json: bool,
    /// Replace earlier results in the folder
    #[arg(long)]
    pub force: bool,
}

#[derive(Args)]
pub(super) struct Import {
    /// An .osm, .osm.gz, .osm.bz2 or .osm.pbf file
    #[arg(required_unless_present = "bbox", conflicts_with = "bbox")]
    pub map: Option<PathBuf>,
    /// Download this area from an Overpass server instead, as map.osm in the folder
    #[arg(long, value_name = "W,S,E,N", allow_hyphen_values = true)]
    pub bbox: Option<String>,
    /// The Overpass server for --bbox
    #[arg(long, value_name = "URL", env = "ROADCAST_OVERPASS", default_value = DEFAULT_OVERPASS_SERVER)]
    pub server: String,
    /// The folder for the network and the buildings
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// Traffic keeps to the left
    #[arg(long)]
    pub lefthand: bool,
    /// Replace an earlier import in the folder
    #[arg(long)]
    pub force: bool,
}

#[derive(Args)]
pub(super) struct Sweep {
    /// The study (.toml); or, with --vary, anything that `run` takes
    pub study: PathBuf,
    /// The folder for the results
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// How many cores to use [default: all; with --slurm, 1 for each task]
    #[arg(long, value_name = "N")]
    pub jobs: Option<NonZeroUsize>,
    /// The number of seeds, in place of the study's
    #[arg(long, value_name = "N")]
    pub seeds: Option<i64>,
    /// Set a scenario key for every run
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    /// Vary a key over these values, in place of the study's
    #[arg(long, value_name = "KEY=A,B")]
    pub vary: Vec<String>,
    /// Say from which value of each varied key this share of the packets is on time, as in 0.9 or 90%
    #[arg(long, value_name = "SHARE", value_parser = share)]
    pub target: Option<f64>,
    /// Do only part I of N, counted from 0; `roadcast report` merges the parts
    #[arg(long, value_name = "I/N", conflicts_with_all = ["slurm", "json"])]
    pub shard: Option<Shard>,
    /// Submit a Slurm job array, and a job that merges its results
    #[arg(long)]
    pub slurm: bool,
    /// The most tasks in the array [default: 1000]
    #[arg(long, value_name = "N", requires = "slurm")]
    pub tasks: Option<NonZeroUsize>,
    /// The most tasks of the array that run at once [default: no limit]
    #[arg(long, value_name = "N", requires = "slurm")]
    pub throttle: Option<NonZeroUsize>,
    /// Check every point and list the work, but do none of it
    #[arg(long, conflicts_with = "json")]
    pub dry_run: bool,
    /// Print the results as JSON
    #[arg(long)]
    pub json: bool,
    /// Redo the runs whose scenario, input files or program have changed
    #[arg(long)]
    pub force: bool,
    /// Be one job of another process's sweep, and tell it the progress through this file
    #[arg(long, hide = true, requires = "shard")]
    pub worker: Option<PathBuf>,
    /// Options for sbatch
    #[arg(last = true, value_name = "SBATCH_OPTIONS", requires = "slurm")]
    pub sbatch: Vec<OsString>,
}
