//! What every routing protocol must do. A protocol is covered as soon as it is in the registry.

use crate::common::*;
use rand::{RngExt, SeedableRng};

/// All but `direct`, which does not route.
fn protocols() -> Vec<String> {
    let mut names = registered_protocols();
    names.retain(|name| name != "direct");
    assert!(names.contains(&"gpsr".to_owned()));
    names
}

/// Runs every protocol on a grid of streets with 200 m blocks, whose first street lies along y = 0.
fn on_streets(top: &str, tables: &str) -> Run {
    let workspace = Workspace::new();
    workspace.sumo_tool(
        "netgenerate",
        "--grid --grid.x-number 8 --grid.y-number 3 --grid.length 200 -o streets.net.xml",
    );
    workspace.simulate(&format!(
        "protocols = {:?}\n{top}\n[mobility]\nnet = \"streets.net.xml\"\n{tables}",
        protocols()
    ))
}

#[test]
fn a_quiet_static_chain_along_a_road_delivers_at_least_95_percent() {
    for model in ["model = \"disk\"", "model = \"urban\"\nfading = \"none\""] {
        let flows = flow(0, 7, "start = 60, stop = 110") + &flow(7, 1, "start = 60.25, stop = 110");
        let run =
            on_streets("duration = 120", &format!("[radio]\n{model}\n{}{flows}", chain(8, 200.0)));
        for protocol in protocols() {
            let summary = run.summary(&protocol);
            assert!(summary.number("delivery_ratio") >= 0.95, "{model}: {summary:?}");
            assert!(summary.number("hops_mean") >= 6.0, "{model}: {summary:?}");
        }
    }
}

#[test]
fn nothing_crosses_a_partition_and_the_protocol_stops_trying() {
    let islands = nodes([0.0, 200.0, 400.0, 1000.0, 1200.0].map(|x| (x, 0.0)));
    let tables = islands.clone() + &flow(0, 4, "start = 40, stop = 50");
    let (short, long) =
        (on_streets("duration = 100", &tables), on_streets("duration = 200", &tables));
    let idle = on_streets("duration = 200", &islands);
    for protocol in protocols() {
        let summary = short.summary(&protocol);
        let counts = ["sent", "delivered", "reachable_ratio", "in_flight", "lost_dropped"]
            .map(|column| summary.number(column));
        assert_eq!(counts, [20.0, 0.0, 0.0, 0.0, 0.0], "{summary:?}");
        assert_eq!(long.hops(&protocol), short.hops(&protocol), "{protocol} still sends data");
        // Afterwards it says no more than in a network that never had the flow.
        let control_frames = |run: &Run| run.summary(&protocol).number("control_frames");
        let later = control_frames(&long) - control_frames(&short);
        assert!(
            later <= 0.6 * control_frames(&idle),
            "{protocol} sent {later} control frames after giving up"
        );
    }
}

/// Moving nodes that come and go at odd moments, under enough load to have frames queued then.
fn churn(seed: u64) -> String {
    let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut draw = |low: f64, high: f64| random.random_range(low..high);
    let node = |index| {
        let (x, y, vx) = (draw(0.0, 900.0), 200.0 * f64::from(index % 2), draw(-15.0, 15.0));
        let start = if index < 16 { 0.0 } else { draw(0.0, 8.0) };
        let stop = start + draw(4.0, 16.0);
        format!(
            "[[node]]\nid = \"n{index}\"\nx = {x:?}\ny = {y:?}\nvx = {vx:?}\nstart = {start:?}\nstop = {stop:?}\n"
        )
    };
    (0..28).map(node).collect::<String>() + "[[flow]]\ncount = 4\nrate = 25\nstart = 2\n"
}

#[test]
fn every_packet_has_one_outcome_though_nodes_leave_at_any_moment() {
    for seed in 0..6 {
        let model = ["disk", "urban", "city"][seed as usize % 3];
        let run = on_streets(
            &format!("seed = {seed}\nduration = 14"),
            &format!("[radio]\nmodel = \"{model}\"\n{}", churn(seed)),
        );
        let identity = |packet: &Row| {
            ["packet", "source", "destination", "sent_s", "reachable"]
                .map(|column| packet[column].to_owned())
        };
        let offered: Vec<_> = run.packets("gpsr").iter().map(identity).collect();
        assert!(offered.len() > 1000);
        for protocol in protocols() {
            let (summary, packets) = (run.summary(&protocol), run.packets(&protocol));
            assert!(
                packets.iter().map(identity).eq(offered.iter().cloned()),
                "{protocol} was offered other packets"
            );
            assert!(
                packets
                    .iter()
                    .enumerate()
                    .all(|(row, packet)| packet.number("packet") == row as f64)
            );
            let counted = summary.0.keys().filter(|column| {
                column.starts_with("lost_") || ["delivered", "in_flight"].contains(&column.as_str())
            });
            let total: f64 = counted.map(|column| summary.number(column)).sum();
            assert_eq!([total, summary.number("sent")], [packets.len() as f64; 2], "{summary:?}");
            assert_eq!(
                summary.number("lost_dropped"),
                0.0,
                "{protocol} lost packets without a reason"
            );
            assert!(summary.number("delivered") > 0.0, "{summary:?}");
            for packet in &packets {
                assert_eq!(
                    &packet["outcome"] == "delivered",
                    !packet["delay_ms"].is_empty(),
                    "{packet:?}"
                );
            }
        }
    }
}

#[test]
fn the_same_seed_gives_the_same_bytes_and_another_seed_does_not() {
    let run = |seed: u64| {
        on_streets(
            &format!("seed = {seed}\nduration = 6"),
            &format!("[radio]\nmodel = \"urban\"\n{}", churn(9)),
        )
    };
    let runs = [run(1), run(1), run(2)];
    let traces = protocols()
        .into_iter()
        .flat_map(|name| [format!("out/{name}/packets.csv"), format!("out/{name}/hops.csv")]);
    for file in traces.chain(["out/summary.csv".to_owned()]) {
        let [first, again, other] = runs.each_ref().map(|run| run.workspace.read(&file));
        assert!(first == again, "{file} differs between two runs of one seed");
        assert!(first != other, "{file} does not depend on the seed");
    }
}
