//! Tests against a real SUMO, and the small town that they drive in.

mod control;
mod launch;
mod outputs;

use super::{Installation, Launch};
use crate::base::child::run_to_end;
use std::path::{Path, PathBuf};
use tempfile::TempDir;

/// A flow along the southern street, one vehicle every 2 s.
pub(crate) const FLOW: &str =
    r#"<flow id="f" begin="0" end="20" period="2" from="A0B0" to="B0C0"/>"#;

/// A grid of 3 × 3 junctions 200 m apart, from `A0` in the south-west to `C2` in the north-east.
pub(crate) struct Town {
    pub sumo: Installation,
    pub config: PathBuf,
    pub scratch: TempDir,
}

impl Town {
    /// `demand` is the content of the route file, and `options` go into the configuration.
    pub fn new(demand: &str, options: &str) -> Self {
        Self::build("town/town.sumocfg", &[], demand, options)
    }

    pub fn build(config: &str, net_options: &[&str], demand: &str, options: &str) -> Self {
        let (sumo, scratch) = (Installation::find(None).unwrap(), TempDir::new().unwrap());
        let town = Self { sumo, config: scratch.path().join(config), scratch };
        town.write("town.rou.xml", &format!("<routes>{demand}</routes>"));
        let inputs = r#"<net-file value="town.net.xml"/><route-files value="town.rou.xml"/>"#;
        let text = format!("<configuration>{inputs}{options}</configuration>");
        std::fs::write(&town.config, text).unwrap();
        let grid = ["--grid", "--grid.number=3", "--grid.length=200", "-o", "town.net.xml"];
        town.run("netgenerate", &[&grid, net_options].concat());
        town
    }

    pub fn folder(&self) -> &Path {
        self.config.parent().unwrap()
    }

    pub fn out_dir(&self) -> PathBuf {
        self.scratch.path().join("out")
    }

    pub fn write(&self, name: &str, text: &str) {
        let path = self.folder().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }

    /// Runs one of SUMO's programs in the town's folder and returns its warnings.
    pub fn run(&self, tool: &str, args: &[&str]) -> String {
        let mut command = self.sumo.command(tool).unwrap();
        let output = run_to_end(command.current_dir(self.folder()).args(args)).unwrap();
        let warnings = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "{warnings}");
        warnings
    }

    pub fn launch(&self) -> Launch {
        Launch::new(&self.sumo, &self.config, self.out_dir())
    }
}
