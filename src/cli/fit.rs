//! `roadcast fit`.

use super::output;
use crate::analysis::fit::Fit;
use crate::base::files::{self, write_whole};
use crate::base::{SettingError, bad_input};
use anyhow::{Result, bail};
use std::path::PathBuf;

const BINS: &str = "bins.csv";
const CURVES: &str = "curves.toml";

#[derive(clap::Args)]
#[command(
    allow_negative_numbers = true,
    after_help = "\
Examples:
  roadcast fit results
  roadcast fit sweep --protocol promrp --density-bin 20 --out curves"
)]
pub(super) struct FitArguments {
    /// A run's folder, or a folder with runs below it
    dir: PathBuf,
    /// The folder for bins.csv and curves.toml [default: DIR/fit]
    #[arg(long, value_name = "FOLDER")]
    out: Option<PathBuf>,
    /// Use only these protocols' decisions [default: all]
    #[arg(long, value_name = "A,B", value_delimiter = ',', ignore_case = true)]
    #[arg(value_parser = ["promrp", "epromrp", "3mrp"])]
    protocol: Vec<String>,
    /// The width of a bin of distance, in metres
    #[arg(long, value_name = "W", default_value_t = 50.0)]
    distance_bin: f64,
    /// The width of a bin of density, in neighbours per km²
    #[arg(long, value_name = "W", default_value_t = 10.0)]
    density_bin: f64,
    /// The width of a bin of bandwidth, in Mb/s
    #[arg(long, value_name = "W", default_value_t = 0.2)]
    bandwidth_bin: f64,
    /// Replace an earlier fit in the folder
    #[arg(long)]
    force: bool,
}

pub(super) fn fit(arguments: &FitArguments) -> Result<()> {
    SettingError::check_range("--distance-bin", arguments.distance_bin, 1.0..=1e5)?;
    SettingError::check_range("--density-bin", arguments.density_bin, 0.1..=1e5)?;
    SettingError::check_range("--bandwidth-bin", arguments.bandwidth_bin, 0.01..=100.0)?;
    let out = arguments.out.clone().unwrap_or_else(|| arguments.dir.join("fit"));
    let [bins_path, curves_path] = [BINS, CURVES].map(|name| out.join(name));
    let earlier = [&bins_path, &curves_path].into_iter().find(|path| path.exists());
    if let Some(path) = earlier.filter(|_| !arguments.force) {
        return Err(bad_input!("{} exists; choose another --out, or pass --force", path.display()));
    }
    let widths = [arguments.distance_bin, arguments.density_bin, arguments.bandwidth_bin];
    let fit = Fit::of_runs(&arguments.dir, &arguments.protocol, widths)?;
    for (count, kind) in
        [(fit.incomplete_runs, "are not complete"), (fit.other_runs, "have no decisions")]
    {
        if count > 0 {
            output::tell(&format!("warning: left out runs that {kind}: {count}"));
        }
    }

    let tables = fit.tables();
    files::make_together(&out, |draft| {
        fit.write_bins(&draft.join(BINS))?;
        match &tables {
            Some(tables) => write_whole(&draft.join(CURVES), tables.as_bytes()),
            // Earlier curves would pass for those of the new bins.
            None => files::remove(&curves_path),
        }
    })?;
    if tables.is_none() {
        output::print(&describe(&fit))?;
        bail!("the data support none of the three curves; the bins are in {}", bins_path.display());
    }
    let (bins, curves) = (bins_path.display(), curves_path.display());
    output::print(&format!(
        "{}\nThe bins are in {bins}, and the tables for a scenario in {curves}\n",
        describe(&fit)
    ))
}

fn describe(fit: &Fit) -> String {
    let mut rows =
        vec![["curve", "bins", "samples", "R²", "RMSE", "fitted"].map(String::from).into()];
    let mut remarks = String::new();
    for (name, verdict) in fit.verdicts() {
        let quality = verdict.quality.map(|(r_squared, rmse)| [r_squared, rmse]);
        let [r_squared, rmse] = quality
            .map_or(["-".into(), "-".into()], |figures| figures.map(|value| format!("{value:.3}")));
        let fitted = if verdict.is_supported() { "yes" } else { "no" };
        let (bins, samples) = (verdict.bins.to_string(), verdict.samples.to_string());
        rows.push(vec![name.into(), bins, samples, r_squared, rmse, fitted.into()]);
        remarks.extend(verdict.remark().map(|remark| format!("{name}: {remark}\n")));
    }
    let gap = if remarks.is_empty() { "" } else { "\n" };
    format!("Runs used: {}\n\n{}{gap}{remarks}", fit.runs, output::aligned(&rows))
}
