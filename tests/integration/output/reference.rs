//! Keeps the reference pages true: every key and column that exists is described, and no other.

use crate::common::*;
use std::collections::BTreeSet;

fn page(name: &str) -> String {
    std::fs::read_to_string(repository_file(&format!("docs/{name}"))).unwrap()
}

/// The names in the first column of the tables under a `## ` heading that contains `heading`.
fn documented(page: &str, heading: &str) -> BTreeSet<String> {
    let sections =
        page.split("\n## ").filter(|section| section.lines().next().unwrap().contains(heading));
    let first_cells = sections
        .flat_map(str::lines)
        .filter_map(|line| line.strip_prefix("| `")?.split(" | ").next());
    first_cells
        .flat_map(|cell| cell.split('`').step_by(2))
        .filter(|name| !name.is_empty())
        .map(String::from)
        .collect()
}

/// The keys of a table, as the program lists them when it meets an unknown one.
fn accepted_keys(header: &str) -> BTreeSet<String> {
    let message = refusal(&format!("{header}\nzzz = 1"));
    let (_, keys) =
        message.split_once("The keys here are: ").unwrap_or_else(|| panic!("{message}"));
    keys.trim().split(", ").map(String::from).collect()
}

#[test]
fn the_scenario_page_describes_exactly_the_keys_that_exist() {
    let page = page("scenario.md");
    let (listing, _) = Workspace::new().expect(0, &["protocols"]);
    let mut top_level = accepted_keys("");
    top_level.retain(|key| !listing.lines().any(|line| line.starts_with(&format!("{key}: "))));
    for key in top_level.difference(&documented(&page, "Top level")) {
        let header = [format!("[[{key}]]"), format!("[{key}]")]
            .into_iter()
            .find(|header| page.contains(&format!("## `{header}`")));
        let header = header.unwrap_or_else(|| panic!("{key} is not described"));
        assert_eq!(documented(&page, &format!("`{header}`")), accepted_keys(&header), "{header}");
    }
    assert!(documented(&page, "Top level").is_subset(&top_level));
}

#[test]
fn each_protocols_page_gives_its_settings_with_their_defaults() {
    let (listing, _) = Workspace::new().expect(0, &["protocols"]);
    let (overview, mut pages) = (page("protocols/README.md"), Vec::new());
    let linked =
        |link: &str| page(&format!("protocols/{}", link.split([')', '#']).next().unwrap()));
    for line in listing.lines() {
        let Some((key, default)) =
            line.strip_prefix("    ").and_then(|setting| setting.split_once(" = "))
        else {
            let name = line.split(':').next().unwrap();
            let (_, link) = overview
                .split_once(&format!("[`{name}`]("))
                .unwrap_or_else(|| panic!("{name} has no page"));
            // A page may leave shared settings to a sibling that it links to.
            let own = linked(link);
            let siblings = own.split("](").skip(1).filter(|link| {
                link.starts_with(char::is_alphanumeric) && !link.starts_with("http")
            });
            pages = [own.clone()].into_iter().chain(siblings.map(linked)).collect();
            continue;
        };
        let is_about_key = |row: &&str| {
            row.split(" | ").next().unwrap().contains(&format!("`{key}`")) && row.starts_with('|')
        };
        let row = pages
            .iter()
            .flat_map(|page| page.lines())
            .find(is_about_key)
            .unwrap_or_else(|| panic!("{key} is not described"));
        let default = default.trim_matches('"').trim_end_matches(".0");
        assert!(
            default.starts_with('{') || row.replace('−', "-").contains(default),
            "the default is {default}, but: {row}"
        );
    }
}

#[test]
fn the_output_page_describes_exactly_the_columns_that_are_written() {
    let run = simulate(&format!("duration = 1\n[beacon]\ncam = true\n{}", chain(2, 100.0)));
    for file in ["summary.csv", "gpsr/packets.csv", "gpsr/hops.csv", "gpsr/beacons.csv"] {
        let written = run.workspace.read(&format!("out/{file}"));
        let columns = written.lines().next().unwrap().split(',').map(String::from).collect();
        assert_eq!(
            documented(&page("output.md"), file.rsplit('/').next().unwrap()),
            columns,
            "{file}"
        );
    }
    let manifest: serde_json::Map<_, _> =
        serde_json::from_str(&run.workspace.read("out/run.json")).unwrap();
    assert_eq!(documented(&page("output.md"), "run.json"), manifest.keys().cloned().collect());
}
