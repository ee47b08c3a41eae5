//! Runs the program as a user does, and reads what it leaves.

mod tshark;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use tempfile::TempDir;

pub fn roadcast() -> Command {
    Command::new(env!("CARGO_BIN_EXE_roadcast"))
}

/// One of the programs in `examples/`. Cargo builds them only for a whole `cargo test`, so this
/// does, unless `ROADCAST_EXAMPLES` names the folder in which they are up to date.
pub fn example(name: &str) -> Command {
    if let Some(folder) = std::env::var_os("ROADCAST_EXAMPLES") {
        return Command::new(Path::new(&folder).join(name));
    }
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(repository_file("")).args([
        "build",
        "--message-format=json",
        "--example",
        name,
    ]);
    cargo.args((!cfg!(debug_assertions)).then_some("--release"));
    // Build scripts watch these, which Cargo set for the test, and would run again.
    let is_for_the_test =
        |key: &str| key.starts_with("CARGO_PKG_") || key.starts_with("CARGO_MANIFEST_");
    for (key, _) in std::env::vars_os().filter(|(key, _)| key.to_str().is_some_and(is_for_the_test))
    {
        cargo.env_remove(key);
    }
    let output = cargo.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let mut messages =
        serde_json::Deserializer::from_slice(&output.stdout).into_iter::<serde_json::Value>();
    let built =
        messages.find_map(|message| message.unwrap()["executable"].as_str().map(PathBuf::from));
    Command::new(built.unwrap())
}

pub fn repository_file(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A scratch folder in which the program runs.
pub struct Workspace(TempDir);

impl Workspace {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub fn json(&self, name: &str) -> serde_json::Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    /// The content of every file in and below a folder, by its path from there.
    pub fn files_in(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let mut files = BTreeMap::new();
        for entry in self.path(folder).read_dir().unwrap().map(Result::unwrap) {
            let name = entry.file_name().into_string().unwrap();
            if entry.path().is_dir() {
                let below = self.files_in(&format!("{folder}/{name}")).into_iter();
                files.extend(below.map(|(file, bytes)| (format!("{name}/{file}"), bytes)));
            } else {
                files.insert(name, std::fs::read(entry.path()).unwrap());
            }
        }
        files
    }

    pub fn table(&self, name: &str) -> Vec<Row> {
        let text = self.read(name);
        csv::Reader::from_reader(text.as_bytes())
            .deserialize()
            .map(|row| Row(row.unwrap()))
            .collect()
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = roadcast();
        command.current_dir(self.0.path()).args(arguments);
        command
    }

    /// Runs the program, which must end with `code`, and gives its stdout and stderr.
    pub fn expect(&self, code: i32, arguments: &[&str]) -> (String, String) {
        let Output { status, stdout, stderr } = self.command(arguments).output().unwrap();
        let [stdout, stderr] =
            [stdout, stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        assert_eq!(status.code(), Some(code), "roadcast {arguments:?}\n{stdout}\n{stderr}");
        (stdout, stderr)
    }

    /// Runs the program, which must fail when a file passes `blocks` of 512 bytes, and gives its
    /// stderr. Such a limit fails a write as a full disk does, and needs no root.
    pub fn fill_disk(&self, blocks: u32, arguments: &[&str]) -> String {
        let (program, mut shell) = (self.command(arguments), Command::new("sh"));
        shell.arg("-c").arg(format!("ulimit -f {blocks} && exec \"$0\" \"$@\""));
        shell.arg(program.get_program()).args(arguments).current_dir(self.0.path());
        shell.envs(program.get_envs().filter_map(|(name, value)| Some((name, value?))));
        let Output { status, stderr, .. } = shell.output().unwrap();
        let stderr = String::from_utf8_lossy(&stderr).into_owned();
        assert_eq!(status.code(), Some(1), "roadcast {arguments:?}\n{stderr}");
        stderr
    }

    /// Runs one of SUMO's programs, which must succeed.
    pub fn sumo_tool(&self, tool: &str, arguments: &str) {
        let sumo = roadcast::traci::Installation::find(None).unwrap();
        let mut command = Command::new(sumo.program(tool).unwrap());
        command
            .env("SUMO_HOME", sumo.home())
            .current_dir(self.0.path())
            .args(arguments.split_whitespace());
        let output = command.output().unwrap();
        assert!(output.status.success(), "{tool}: {}", String::from_utf8_lossy(&output.stderr));
    }

    /// `roadcast run` with these words, and its results going to `out/`.
    pub fn run_with(self, arguments: &str) -> Run {
        let (_, stderr) = self.run_ending(0, arguments);
        Run { workspace: self, stderr }
    }

    /// The same, for a run that must end with `code`. Gives its stdout and stderr.
    pub fn run_ending(&self, code: i32, arguments: &str) -> (String, String) {
        let words =
            ["run", "--out", "out", "--force"].into_iter().chain(arguments.split_whitespace());
        self.expect(code, &words.collect::<Vec<_>>())
    }

    /// Runs `scenario` with its results going to `out/`.
    pub fn simulate(self, scenario: &str) -> Run {
        self.write("scenario.toml", scenario);
        let (_, stderr) = self.expect(0, &["run", "scenario.toml", "--out", "out"]);
        Run { workspace: self, stderr }
    }
}

/// The names that `roadcast protocols` lists.
pub fn registered_protocols() -> Vec<String> {
    let (listing, _) = Workspace::new().expect(0, &["protocols"]);
    let headings = listing.lines().filter(|line| !line.starts_with(' '));
    headings.filter_map(|line| Some(line.split_once(':')?.0.to_owned())).collect()
}

/// Runs a scenario that needs no other file.
pub fn simulate(scenario: &str) -> Run {
    Workspace::new().simulate(scenario)
}

/// The message with which a scenario is refused as bad input.
pub fn refusal(scenario: &str) -> String {
    let workspace = Workspace::new();
    workspace.write("scenario.toml", scenario);
    workspace.expect(2, &["run", "scenario.toml", "--out", "out"]).1
}

pub struct Run {
    pub workspace: Workspace,
    pub stderr: String,
}

impl Run {
    pub fn summary(&self, protocol: &str) -> Row {
        self.workspace
            .table("out/summary.csv")
            .into_iter()
            .find(|row| &row["protocol"] == protocol)
            .unwrap()
    }

    pub fn packets(&self, protocol: &str) -> Vec<Row> {
        self.workspace.table(&format!("out/{protocol}/packets.csv"))
    }

    pub fn hops(&self, protocol: &str) -> Vec<Row> {
        self.workspace.table(&format!("out/{protocol}/hops.csv"))
    }
}

/// A CSV row, indexed by column name.
#[derive(Clone, Debug, PartialEq)]
pub struct Row(pub BTreeMap<String, String>);

impl Row {
    pub fn number(&self, column: &str) -> f64 {
        self[column].parse().unwrap_or_else(|_| panic!("{column} is no number in {self:?}"))
    }
}

impl std::ops::Index<&str> for Row {
    type Output = str;
    fn index(&self, column: &str) -> &str {
        self.0.get(column).unwrap_or_else(|| panic!("no column {column} in {self:?}"))
    }
}

/// `[[node]]` tables named `n0`, `n1`, …
pub fn nodes(places: impl IntoIterator<Item = (f64, f64)>) -> String {
    let table = |(index, (x, y))| format!("[[node]]\nid = \"n{index}\"\nx = {x:?}\ny = {y:?}\n");
    places.into_iter().enumerate().map(table).collect()
}

/// `count` nodes in a row along the x axis.
pub fn chain(count: usize, spacing_m: f64) -> String {
    nodes((0..count).map(|index| (index as f64 * spacing_m, 0.0)))
}

/// A `[[flow]]` table between two of the nodes from [`nodes`]. `keys` are separated by commas.
pub fn flow(from: usize, to: usize, keys: &str) -> String {
    format!("[[flow]]\nfrom = \"n{from}\"\nto = \"n{to}\"\n{}\n", keys.replace(", ", "\n"))
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance,
        "{found} is not within {tolerance} of {expected}"
    );
}

#[track_caller]
pub fn assert_contains(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "{part:?} is missing from:\n{text}");
    }
}

/// Waits for another process. The limit only ends a test that would otherwise hang.
#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let deadline = std::time::Instant::now() + std::time::Duration::from_secs(300);
    while !holds() {
        assert!(std::time::Instant::now() < deadline, "gave up waiting until {what}");
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
}

/// Runs the program on a copy of a folder of `tests/inputs`, with its results going to `out/`.
pub fn run_sample(folder: &str, arguments: &str) -> Run {
    sample(folder).run_with(arguments)
}

/// A copy of a folder of `tests/inputs`.
pub fn sample(folder: &str) -> Workspace {
    let workspace = Workspace::new();
    for entry in repository_file("tests/inputs").join(folder).read_dir().unwrap().flatten() {
        std::fs::copy(entry.path(), workspace.path("").join(entry.file_name())).unwrap();
    }
    workspace
}

/// The sentences that open the report in `folder`, without markup.
pub fn finding(workspace: &Workspace, folder: &str) -> String {
    let page = workspace.read(&format!("{folder}/report.html"));
    let (_, rest) = page.split_once("<main>\n<section id=\"finding\" class=\"card\">").unwrap();
    let parts = rest.split("</section>").next().unwrap().split(['<', '>']).step_by(2);
    quick_xml::escape::unescape(&parts.collect::<String>()).unwrap().trim().replace('\n', " ")
}
