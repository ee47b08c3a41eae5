//! Results as layers for a GIS: GeoJSON in WGS 84.

mod layers;

use crate::base::bad_input;
use crate::base::files::{cannot_write, stream_whole};
use crate::map::Projection;
use crate::output::places::MapData;
use crate::run::{Manifest, exports};
use anyhow::{Context, Result};
use layers::Layer;
use serde_json::json;
use std::io::Write;
use std::path::{Path, PathBuf};

/// Runs that differ only in their seed, and whose packets are counted together.
#[derive(Default)]
pub(crate) struct Pool {
    /// What sets its files apart from those of other pools; empty if there are none.
    pub label: String,
    pub runs: Vec<PathBuf>,
    /// The units that a placement chose, the most useful first.
    pub placed: Vec<String>,
}

pub(crate) struct Exported {
    /// Each with its number of features.
    pub files: Vec<(PathBuf, usize)>,
    /// Reasons to distrust the layers.
    pub warnings: Vec<String>,
}

/// Replaces the export in `results`, once all the new layers are whole.
pub(crate) fn export(results: &Path, pools: &[Pool]) -> Result<Exported> {
    let draft = tempfile::Builder::new().prefix(".roadcast-export-").tempdir_in(results);
    let draft = draft.with_context(|| cannot_write(results))?;
    let (mut names, mut counts, mut warnings) = (Vec::new(), Vec::new(), Vec::new());
    for Pool { label, runs, placed } in pools {
        let Some((first, others)) = runs.split_first() else { continue };
        for run in runs {
            crate::base::interrupt::check()?;
            for warning in check_run(run)?.warnings {
                warnings.extend((!warnings.contains(&warning)).then_some(warning));
            }
        }
        // The streets of a model differ from seed to seed, but then the cause to name is this.
        let projection = projection_of(&MapData::read(first)?, results)?;
        let data = MapData::pool(first, others)?;
        let notes = notes(&data, &Manifest::read(first)?, runs.len());
        for mut layer in layers::layers(&data, &projection, placed)? {
            if !label.is_empty() {
                layer.name = format!("{}+{label}", layer.name);
            }
            let is_plain =
                |letter: char| letter.is_ascii_alphanumeric() || "._-=+~".contains(letter);
            let name = layer.name.replace(|letter| !is_plain(letter), "_") + ".geojson";
            write(&draft.path().join(&name), &layer, &notes)?;
            names.push(name);
            counts.push(layer.features.len());
        }
    }
    let paths = exports::replace(results, draft.path(), &names)?;
    Ok(Exported { files: paths.into_iter().zip(counts).collect(), warnings })
}

fn check_run(folder: &Path) -> Result<Manifest> {
    let (manifest, shown) = (Manifest::read_complete(folder)?, folder.display());
    if !manifest.entries.iter().any(|entry| entry == MapData::FILE) {
        return Err(bad_input!(
            "{shown} was made by an earlier roadcast, which kept neither the map's projection nor \
             the packets of each street; repeat it, as with `roadcast run {} --out NEW`",
            folder.join("scenario.toml").display()
        ));
    }
    Ok(manifest)
}

fn projection_of(data: &MapData, results: &Path) -> Result<Projection> {
    let projection = Projection::from(&data.projection);
    let reason = |reason| if data.streets.is_empty() { "it has no map" } else { reason };
    match projection.why_unknown().map(reason) {
        None => Ok(projection),
        Some(reason) => Err(bad_input!(
            "{} cannot be put on the globe: {reason}. Export needs a run on an OpenStreetMap file, \
             on a SUMO network whose <location> has a `projParameter` (for a trace, name it as \
             `mobility.net`), or on a trace in degrees",
            results.display()
        )),
    }
}

/// What someone who gets only the file should know.
fn notes(data: &MapData, manifest: &Manifest, runs: usize) -> String {
    let mut notes = format!("Simulated with roadcast {}", manifest.program_version);
    notes += &if runs > 1 { format!(", summed over {runs} seeds.") } else { ".".to_owned() };
    notes.extend(manifest.deadline_s.map(|seconds| format!(" On time is within {seconds} s.")));
    notes
        .extend(data.from_openstreetmap.then_some(" Map data © OpenStreetMap contributors, ODbL."));
    notes
}

/// A feature to a line. GDAL reads `name` and `description` as the layer's.
fn write(path: &Path, Layer { name, description, features }: &Layer, notes: &str) -> Result<()> {
    let (name, description) = (json!(name), json!(format!("{description}. {notes}")));
    stream_whole(path, |file| {
        write!(file, r#"{{"type":"FeatureCollection","name":{name},"#)?;
        write!(file, r#""description":{description},"features":["#)?;
        for (index, feature) in features.iter().enumerate() {
            write!(file, "{}\n{feature}", if index > 0 { "," } else { "" })?;
        }
        writeln!(file, "\n]}}")
    })
}
