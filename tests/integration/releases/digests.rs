//! Small runs give, to the last digit, what release 0.1.0 gave. `tests/digests/README.md` explains
//! the table, and how to rewrite lines for a correction.

use crate::common::{Workspace, repository_file};
use sha2::{Digest, Sha256};
use std::sync::Mutex;

const TABLE: &str = "tests/digests/digests.txt";
const REWRITE: &str = "REWRITE_DIGESTS";

/// Tests that rewrite the table do so one at a time.
static TABLE_IN_USE: Mutex<()> = Mutex::new(());

/// A line of the table.
struct Pinned<'a> {
    scenario: &'a str,
    protocol: &'a str,
    file: &'a str,
    columns: usize,
    digest: &'a str,
}

impl<'a> Pinned<'a> {
    fn parse(line: &'a str) -> Self {
        let fields: Vec<_> = line.split_whitespace().collect();
        let [scenario, protocol, file, columns, digest] = fields[..] else {
            panic!("{TABLE}: {line:?} does not have five fields");
        };
        Self { scenario, protocol, file, columns: columns.parse().unwrap(), digest }
    }

    /// The digest of the header and the protocol's rows, as far as the pinned columns.
    fn digest_in(&self, workspace: &Workspace) -> String {
        let is_shared = self.file == "summary.csv";
        let folder = if is_shared { "" } else { self.protocol };
        let text = workspace.read(&format!("out/{folder}/{}", self.file));
        let mut reader = csv::ReaderBuilder::new().has_headers(false).from_reader(text.as_bytes());
        let mut hasher = Sha256::new();
        for (index, row) in reader.records().map(Result::unwrap).enumerate() {
            if !is_shared || index == 0 || &row[0] == self.protocol {
                hasher.update(row.iter().take(self.columns).collect::<Vec<_>>().join(",") + "\n");
            }
        }
        hasher.finalize()[..8].iter().map(|byte| format!("{byte:02x}")).collect()
    }

    fn may_be_rewritten(&self) -> bool {
        let names = std::env::var(REWRITE).unwrap_or_default();
        names.split(',').any(|name| [self.scenario, self.protocol, self.file].contains(&name))
    }
}

fn assert_unchanged(scenario: &str) {
    let workspace = Workspace::new();
    let input = repository_file(&format!("tests/digests/{scenario}.toml"));
    workspace.expect(0, &["run", input.to_str().unwrap(), "--out", "out"]);

    let _alone = TABLE_IN_USE.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
    let table = std::fs::read_to_string(repository_file(TABLE)).unwrap();
    let (mut rewritten, mut changed, mut checked) = (table.clone(), String::new(), 0);
    for line in table.lines() {
        let pinned = Pinned::parse(line);
        if pinned.scenario != scenario {
            continue;
        }
        checked += 1;
        let found = pinned.digest_in(&workspace);
        if pinned.may_be_rewritten() {
            rewritten = rewritten.replace(line, &line.replace(pinned.digest, &found));
        } else if found != pinned.digest {
            changed += &format!("{line} is now {found}\n");
        }
    }
    if rewritten != table {
        std::fs::write(repository_file(TABLE), rewritten).unwrap();
    }
    assert!(checked > 0, "{TABLE} has no line for {scenario}");
    assert!(
        changed.is_empty(),
        "results have changed:\n{changed}If that is a correction, run again with {REWRITE} set to \
         the protocols, scenarios or files that it is meant to change, such as {REWRITE}=aodv,mmr"
    );
}

#[test]
fn the_disk_radio() {
    assert_unchanged("disk");
}

#[test]
fn the_urban_radio_among_buildings_with_fading() {
    assert_unchanged("urban");
}

#[test]
fn the_urban_radio_chosen_by_one_of_its_keys() {
    assert_unchanged("urban-by-key");
}

#[test]
fn edca_with_partial_equipment_and_sensor_errors() {
    assert_unchanged("edca");
}
