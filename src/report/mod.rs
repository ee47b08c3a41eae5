//! `report.html` and the figures in `plots/`, for a run, a study and a placement.

mod beacons;
mod figures;
mod finding;
mod maps;
mod metrics;
mod page;
mod placement;
mod plot;
mod run;
mod sheet;
mod study;
mod study_runs;
mod trips;

pub(crate) use placement::write_placement_report;
pub(crate) use run::{rebuild_run_report, write_run_report};
pub(crate) use study::write_study_report;
