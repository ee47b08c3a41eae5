//! Digests of all that a run's results depend on.

use crate::base::{digest, program::Program};
use crate::mobility::Source;
use crate::scenario::Scenario;
use crate::sumo::{self, Installation, SumoConfig};
use anyhow::Result;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

const DIGEST_BYTES: usize = 12;

/// Apart from the seed, which is in the name of the run's folder.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub(super) struct Inputs {
    program: String,
    sumo: Option<String>,
    /// With files by content, not by path, so that a study can move between machines.
    files: Vec<String>,
    scenario: String,
}

impl Inputs {
    /// What differs from `earlier`, in words.
    pub fn change_since(&self, earlier: &Self) -> Option<&'static str> {
        let changes = [
            (self.program != earlier.program, "the roadcast program"),
            (self.scenario != earlier.scenario, "the scenario"),
            (self.files != earlier.files, "an input file"),
            (self.sumo != earlier.sumo, "SUMO's version"),
        ];
        changes.into_iter().find_map(|(changed, what)| changed.then_some(what))
    }
}

/// Reads each file once, however many runs use it.
pub(super) struct Digester<'a> {
    sumo: Option<&'a Path>,
    files: FxHashMap<PathBuf, String>,
    includes: FxHashMap<PathBuf, Vec<PathBuf>>,
}

impl<'a> Digester<'a> {
    pub fn new(sumo: Option<&'a Path>) -> Self {
        Self { sumo, files: FxHashMap::default(), includes: FxHashMap::default() }
    }

    pub fn inputs_of(&mut self, scenario: &Scenario) -> Result<Inputs> {
        let mut neutral =
            Scenario { seed: 0, script_files: Default::default(), ..scenario.clone() };
        let mut paths: Vec<_> = neutral.mobility.paths_mut().map(std::mem::take).collect();
        let mut including = scenario.mobility.polygons.clone().unwrap_or_default();
        if let Source::Sumocfg(path) = scenario.mobility.source() {
            let config = SumoConfig::read(path)?;
            let args = scenario.mobility.sumo_args.as_deref().unwrap_or_default();
            including.extend(sumo::Inputs::of(Some(&config), args).additional_files);
            paths.extend(
                config
                    .net_file
                    .into_iter()
                    .chain(config.route_files)
                    .chain(config.additional_files),
            );
        }
        for file in including {
            paths.extend_from_slice(
                self.includes.entry(file).or_insert_with_key(|file| sumo::included_by(file)),
            );
        }
        // Any of SUMO's extra arguments may name an input.
        let folder =
            scenario.mobility.sumocfg.as_deref().and_then(Path::parent).unwrap_or(Path::new("/"));
        let words =
            scenario.mobility.sumo_args.iter().flatten().flat_map(|word| word.split(['=', ',']));
        paths.extend(words.map(|word| folder.join(word)).filter(|path| path.is_file()));
        paths.extend(scenario.script_inputs().cloned());
        let sumo = scenario
            .mobility
            .launches_sumo()
            .then(|| Installation::find(self.sumo)?.version())
            .transpose()?;
        // The version number alone would not tell two builds from a repository apart.
        let code = Program::current()?.files.into_iter().map(|file| self.file(file));
        let code = code.collect::<Result<Vec<_>>>()?.join(" ");
        Ok(Inputs {
            program: format!("{} {code}", env!("CARGO_PKG_VERSION")),
            sumo,
            files: paths.into_iter().map(|path| self.file(path)).collect::<Result<_>>()?,
            scenario: digest::of_text(&neutral.to_toml()?, DIGEST_BYTES),
        })
    }

    fn file(&mut self, path: PathBuf) -> Result<String> {
        if let Some(known) = self.files.get(&path) {
            return Ok(known.clone());
        }
        let content = digest::of_file("", &path, DIGEST_BYTES)?;
        Ok(self.files.entry(path).or_insert(content).clone())
    }
}
