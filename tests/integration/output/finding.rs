//! The sentences that open a report are true to the tables, and claim no more than those can bear.

use crate::common::*;

/// Only a relay bridges the 400 m.
fn relay(flow_keys: &str) -> String {
    let (nodes, flow) = (chain(3, 200.0), flow(0, 2, &format!("start = 3, stop = 7, {flow_keys}")));
    format!("duration = 8\nprotocols = ['direct', 'gpsr']\nradio.model = 'disk'\n{nodes}{flow}")
}

#[test]
fn a_run_gives_its_shares_names_no_winner_and_makes_nothing_of_a_few_packets() {
    let workspace = simulate(&relay("rate = 25")).workspace;
    assert_eq!(
        finding(&workspace, "out"),
        "Of 100 packets, the share that arrived within 1 s was 0% with direct and 100% with gpsr. \
         Every packet had a radio path when it was sent, and gpsr lost none. \
         This is one run, so a difference between protocols may be chance. A sweep can tell."
    );
    workspace.run_ending(0, "scenario.toml --protocol direct");
    assert_contains(
        &finding(&workspace, "out"),
        &["direct lost 100 because the next hop did not answer."],
    );
    workspace.run_ending(0, "scenario.toml --set flow.rate=2");
    let said = finding(&workspace, "out");
    assert!(said.starts_with("This run sent only 8 packets, too few") && !said.contains('%'));
}

#[test]
fn a_run_names_the_street_with_most_packets_late_or_lost() {
    let run = super::export::town("").run_with("scenario.toml --protocol direct");
    run.workspace.expect(0, &["export", "out"]);
    let streets = run.workspace.json("out/gis/streets-direct.geojson");
    let missed = |name: &&str| {
        let all = streets["features"].as_array().unwrap().iter().map(|it| &it["properties"]);
        let own = all.filter(|it| it["name"] == *name);
        own.map(|it| it["sent"].as_u64().unwrap() - it["on_time"].as_u64().unwrap()).sum::<u64>()
    };
    let worst = super::export::NAMES.into_iter().max_by_key(missed).unwrap();
    assert_contains(
        &finding(&run.workspace, "out"),
        &[&format!("is {worst}: {} of", missed(&worst))],
    );
    assert!(!run.workspace.read("out/report.html").contains("<img"));
}

fn sweep(scenario: &str, study: &str) -> Workspace {
    let workspace = Workspace::new();
    workspace.write("scenario.toml", scenario);
    workspace.write("study.toml", format!("scenario = 'scenario.toml'\n{study}"));
    workspace.expect(0, &["sweep", "study.toml", "--out", "out", "--jobs", "1"]);
    workspace
}

#[test]
fn a_runs_page_names_its_standard_and_how_many_vehicles_have_a_radio() {
    let page = |share: f64| {
        let scenario = format!(
            "duration = 2\nradio.standard = 'lte-v2x'\n\
             mobility = {{ model = 'random-waypoint', vehicles = 10, equipped = {share} }}"
        );
        simulate(&scenario).workspace.read("out/report.html")
    };
    assert_contains(&page(0.5), &["</b> with a radio", "radio, lte-v2x"]);
    assert!(!page(1.0).contains("</b> with a radio"));
}

#[test]
fn a_sweep_names_a_winner_only_where_the_intervals_are_apart() {
    let said =
        |rate: u32, study: &str| finding(&sweep(&relay(&format!("rate = {rate}")), study), "out");
    assert_contains(
        &said(15, "seeds = 2\nvary.'radio.range' = [100, 250, 450]"),
        &[
            "from 0 ± 0.0% at radio.range = 100 m to 100 ± 0.0% at",
            "gpsr is clearly ahead at 1 of the 3 points; elsewhere the",
        ],
    );
    let one_seed = said(30, "seeds = 1");
    assert!(one_seed.contains("100% with gpsr") && !one_seed.contains("ahead"), "{one_seed}");
    assert!(said(2, "seeds = 2").starts_with("No point has 100 packets"));
    assert_contains(&said(2, "seeds = 2\nvary.'flow.rate' = [1, 20]"), &["leaves out 1 point"]);

    // Two seeds of sparse traffic give different means, whose wide intervals overlap.
    let workspace = sweep(
        "duration = 12\nprotocols = ['direct', 'flood']\nradio.model = 'disk'\n\
         mobility = { model = 'random-waypoint', vehicles = 12, width = 1000, height = 1000 }\n\
         flow = [{ from = 'random', to = 'random', count = 6, rate = 2, start = 1 }]",
        "seeds = 2",
    );
    let rows = workspace.table("out/results.csv");
    let gap = rows[1].number("on_time_ratio") - rows[0].number("on_time_ratio");
    assert!(gap > 0.0 && gap < rows.iter().map(|row| row.number("on_time_ratio_ci95")).sum());
    assert_contains(&finding(&workspace, "out"), &["the leading protocols’ intervals overlap."]);
}

#[test]
fn a_sweep_with_a_target_opens_with_where_it_is_met() {
    let workspace = Workspace::new();
    workspace.write("scenario.toml", relay("rate = 15"));
    let sweep =
        "sweep scenario.toml --out out --seeds 2 --vary radio.range=100,250,450 --target 90%";
    workspace.expect(0, &sweep.split(' ').collect::<Vec<_>>());
    let said = finding(&workspace, "out");
    assert!(said.starts_with("Under direct: 90% on time from radio.range = 450"), "{said}");
    assert_contains(
        &workspace.read("out/report.html"),
        &["Under gpsr: 90% on time from radio.range = 250"],
    );
    assert_contains(&workspace.read("out/plots/captions.csv"), &["The level line is the goal."]);
}

#[test]
fn a_sweeps_page_names_its_setting_and_links_to_each_run() {
    let workspace = sweep(&relay("rate = 2"), "seeds = 2\nvary.'radio.range' = [250, 450]");
    let page = workspace.read("out/report.html");
    assert_contains(
        &page,
        &[
            "<h1>Nodes without traffic: ",
            "<b>disk</b> radio",
            "<b>802.11p</b> standard",
            "250 m and 450 m",
        ],
    );
    let links = page.split("href=\"").skip(1).map(|rest| rest.split('"').next().unwrap());
    let links: Vec<_> = links.map(|link| quick_xml::escape::unescape(link).unwrap()).collect();
    assert_eq!(links.iter().filter(|link| link.ends_with("/report.html")).count(), 4);
    for link in links.iter().filter(|link| !link.starts_with("data:")) {
        assert!(workspace.path("out").join(&**link).is_file(), "{link}");
    }
    let plots = workspace.files_in("out/plots");
    let shows_reachable =
        |svg: &&Vec<u8>| String::from_utf8_lossy(svg).to_lowercase().contains(">reachable");
    assert_eq!(
        plots
            .iter()
            .filter(|it| it.0.ends_with(".svg"))
            .map(|it| it.1)
            .filter(shows_reachable)
            .count(),
        1
    );
}

#[test]
fn a_placement_has_a_page_and_layers_that_agree_with_its_confirming_runs() {
    let workspace = super::export::placed_town();
    let placed = workspace.json("out/placement.json");
    let share = placed["results"][0]["on_time_ratio"]["mean"].as_f64().unwrap();
    let opening = format!("With 2 new units beside the scenario’s 1, {:.1} ± ", 100.0 * share);
    assert_contains(&finding(&workspace, "out"), &[&opening, "The last unit adds"]);
    let page = workspace.read("out/report.html");
    std::fs::remove_file(workspace.path("out/report.html")).unwrap();
    workspace.expect(0, &["report", "out"]);
    assert!(workspace.read("out/report.html") == page);

    workspace.expect(0, &["export", "out"]);
    let units = workspace.json("out/gis/units.geojson");
    for (rank, site) in [(1, &placed["sites"][0]), (2, &placed["sites"][1])] {
        let unit = &units["features"][rank];
        assert!(unit["properties"]["name"] == site["id"] && unit["properties"]["rank"] == rank);
        let lat = unit["geometry"]["coordinates"][1].as_f64().unwrap();
        assert_near(lat, site["lat"].as_f64().unwrap(), 2e-6);
    }
    let streets = workspace.json("out/gis/streets-direct.geojson");
    let streets = streets["features"].as_array().unwrap().iter();
    let sent =
        |seed| workspace.table(&format!("out/runs/seed-{seed}/summary.csv"))[0].number("sent");
    let on_streets: f64 = streets.map(|it| it["properties"]["sent"].as_f64().unwrap()).sum();
    assert_eq!(on_streets, sent(1) + sent(2));

    // Two places cannot cover the town.
    workspace.write("few.csv", "lon,lat\n-51.226,-30.04\n-51.23,-30.037\n");
    let again = "place scenario.toml --out out --force --seeds 2 --target 99% --candidates few.csv";
    workspace.expect(3, &again.split(' ').collect::<Vec<_>>());
    assert!(finding(&workspace, "out").starts_with("No layout found with up to 2 new units meets"));
    assert!(!workspace.path("out/gis").exists());
}
