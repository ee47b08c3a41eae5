//! The tutorial works as it is written.

use crate::common::*;

/// The fenced blocks of a page, each with its language.
fn fenced_blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap())
}

/// A table's heading, and the first two cells of its rows. The rest depends on SUMO's version.
fn outline(text: &str) -> Vec<Vec<&str>> {
    let cells = |line: &str| if line.contains("protocol") { usize::MAX } else { 2 };
    text.lines().map(|line| line.split_whitespace().take(cells(line)).collect()).collect()
}

#[test]
fn the_tutorials_commands_run_and_bear_out_what_it_says() {
    let page = std::fs::read_to_string(repository_file("docs/tutorial.md")).unwrap();
    let (workspace, mut printed) = (Workspace::new(), String::new());
    for (language, block) in fenced_blocks(&page) {
        if language == "sh" {
            for line in block.lines() {
                let arguments: Vec<_> =
                    line.strip_prefix("roadcast ").unwrap().split(' ').collect();
                let (stdout, stderr) = workspace.expect(0, &arguments);
                assert!(!stderr.contains("warning"), "{line}: {stderr}");
                printed = stdout;
            }
        } else {
            let shown = outline(block);
            let is_printed = outline(&printed).windows(shown.len()).any(|lines| lines == shown);
            assert!(is_printed, "the page shows\n{block}but the command printed\n{printed}");
        }
    }
    let prose = page.split("```").step_by(2);
    for name in prose.flat_map(|text| text.split('`').skip(1).step_by(2)) {
        assert!(!name.contains('/') || workspace.path(name).exists(), "{name} was not written");
    }

    let ratio = |folder: &str, protocol: &str, column: &str| {
        let summary = workspace.table(&format!("{folder}/summary.csv"));
        summary.iter().find(|row| &row["protocol"] == protocol).unwrap().number(column)
    };
    assert!(ratio("first", "gpsr", "delivery_ratio") < ratio("first", "gpsr", "reachable_ratio"));
    assert!(ratio("first", "aodv", "on_time_ratio") > 0.9);
    assert!(ratio("sparse", "flood", "on_time_ratio") < 0.9);
    assert!(ratio("sparse", "aodv", "delivery_ratio") > ratio("sparse", "aodv", "reachable_ratio"));
}
