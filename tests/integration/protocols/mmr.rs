//! MMR on the paper's examples, and on maps whose right answer follows from their geometry.

use crate::common::*;

/// Runs MMR on a square grid of streets with `side` junctions each way.
fn on_grid(side: usize, block_m: u32, top: &str, mobility: &str, tables: &str) -> Run {
    let workspace = Workspace::new();
    let arguments = format!("--grid --grid.number {side} --grid.length {block_m} -o grid.net.xml");
    workspace.sumo_tool("netgenerate", &arguments);
    workspace.simulate(&format!(
        "protocols = [\"mmr\"]\n{top}\n[mobility]\nnet = \"grid.net.xml\"\n{mobility}\n{tables}"
    ))
}

/// The paper's Fig. 1. Nodes n0 to n9 line three sides of a block from (0, 0) round to (600, 0),
/// and n10 stands on the fourth, too far from n0. One packet goes to it from n1.
fn round_a_block(destination_x: f64, settings: &str) -> Run {
    let steps = [0.0, 200.0, 400.0];
    let sides =
        [steps.map(|y| (0.0, y)), steps.map(|x| (x, 600.0)), steps.map(|y| (600.0, 600.0 - y))];
    let places = sides.into_iter().flatten().chain([(600.0, 0.0), (destination_x, 0.0)]);
    let tables = nodes(places) + &flow(1, 10, "start = 20, stop = 20.1");
    on_grid(2, 600, "duration = 22", "", &format!("[mmr]\n{settings}\n{tables}"))
}

fn route(run: &Run) -> Vec<String> {
    let acked = run.hops("mmr").into_iter().filter(|hop| &hop["result"] == "acked");
    acked.map(|hop| format!("{} {}", &hop["to"], &hop["mode"])).collect()
}

#[test]
fn a_hole_at_the_micro_level_sends_the_packet_to_the_other_vertex() {
    let run = round_a_block(400.0, "");
    let mut expected = vec!["n0 macro".to_owned()];
    expected.extend((1..=9).map(|node| format!("n{node} macro-swapped")));
    expected.push("n10 micro-swapped".to_owned());
    assert_eq!(route(&run), expected);
    assert_eq!(&run.packets("mmr")[0]["outcome"], "delivered");
}

#[test]
fn swaps_are_bounded_when_both_vertices_face_a_hole() {
    for (swaps, last_node) in [(0, "n0"), (1, "n9"), (4, "n0")] {
        let run = round_a_block(300.0, &format!("max_swaps = {swaps}"));
        let packet = &run.packets("mmr")[0];
        assert_eq!([&packet["outcome"], &packet["end_node"]], ["no-route", last_node]);
        assert_eq!(route(&run).len(), 1 + 9 * swaps);
    }
}

/// The paper's Fig. 2: C sends through B to A, which is near the vertex at the origin. Each of the
/// three is given its keys for motion.
fn pet_chain(seed: u64, [a, b, c]: [&str; 3], mobility: &str, settings: &str) -> Run {
    let node =
        |(id, x, y, motion)| format!("[[node]]\nid = \"{id}\"\nx = {x}\ny = {y}\n{motion}\n");
    let tables = [("a", 0, 0, a), ("b", 200, 0, b), ("c", 400, 0, c), ("d", 0, 200, "")].map(node);
    let tables = format!(
        "[mmr]\nmac_feedback = false\nbuffer_timeout = 0\n{settings}\n{}\
         [[flow]]\nfrom = \"c\"\nto = \"d\"\nrate = 20\nsize = 64\nstart = 10",
        tables.concat()
    );
    on_grid(2, 2000, &format!("seed = {seed}\nduration = 32"), mobility, &tables)
}

fn last_sent_by_source_s(run: &Run) -> f64 {
    run.hops("mmr").iter().rfind(|hop| &hop["from"] == "c").unwrap().number("time_s")
}

#[test]
fn the_source_gives_up_its_route_when_the_vet_or_either_let_runs_out() {
    let cases = [
        (["vy = 5", "", ""], 125.0 / 5.0),
        (["", "vx = 2.5", "vx = 2.5"], 50.0 / 2.5),
        (["", "", "vx = 1.8"], 50.0 / 1.8),
    ];
    for (motion, break_s) in cases {
        let run = pet_chain(1, motion, "", "");
        assert_near(last_sent_by_source_s(&run), break_s - 0.05, 0.05);
        assert_eq!(run.summary("mmr").number("lost_retry_limit"), 0.0);
        assert!(run.summary("mmr").number("delivered") >= 20.0 * (break_s - 10.2));
    }
}

#[test]
fn scaling_keeps_a_wrong_speed_from_outliving_the_link() {
    let lost_on_dead_link = |scaling: bool| -> f64 {
        let settings = format!("error_scaling = {scaling}");
        let run = |seed| pet_chain(seed, ["", "", "vx = 2.5"], "velocity_error = 0.5", &settings);
        (0..6).map(|seed| run(seed).summary("mmr").number("lost_retry_limit")).sum()
    };
    assert_eq!(lost_on_dead_link(true), 0.0);
    assert!(lost_on_dead_link(false) > 0.0);
}

#[test]
fn an_ria_is_split_at_the_mtu_and_every_byte_is_counted() {
    // A lone node, near all 400 junctions. An IP packet has 28 + 24 bytes of headers and 5 for each.
    let control = |mtu: u32| {
        let tables = format!("[mmr]\nthreshold = 5000\nmtu = {mtu}\n{}", chain(1, 0.0));
        let summary = on_grid(20, 100, "duration = 20", "", &tables).summary("mmr");
        ["control_frames", "control_bytes"].map(|column| summary.number(column))
    };
    for (mtu, frames_per_ria) in [(2052, 1.0), (2051, 2.0), (552, 4.0), (551, 5.0)] {
        let [frames, bytes] = control(mtu);
        let rias = frames / frames_per_ria;
        assert_near(rias, 20.0, 4.0);
        assert_eq!(bytes, frames * (64.0 + 24.0) + rias * 400.0 * 5.0, "mtu {mtu}");
    }
}

#[test]
fn triggered_rias_spread_a_new_vertex_faster_than_periodic_ones() {
    let delivered = |triggered: bool| {
        let tables = format!(
            "[mmr]\nria_interval = 10\ntriggered = {triggered}\n{}{}",
            chain(11, 200.0),
            flow(0, 10, "start = 20, stop = 21")
        );
        on_grid(11, 200, "duration = 22", "", &tables).summary("mmr").number("delivered")
    };
    assert_eq!([delivered(true), delivered(false)], [2.0, 0.0]);
}

#[test]
fn stale_positions_do_not_bounce_a_packet_between_two_nodes() {
    // Both drive away from the destination, so each knows the other as nearer to it than itself.
    let car = |id| format!("[[node]]\nid = \"{id}\"\nx = 300\ny = 0\nvx = -10\n");
    let tables = nodes([(1500.0, 0.0)]) + &car("n1") + &car("n2");
    let tables = tables + &flow(1, 0, "start = 20, stop = 25");
    let run = on_grid(2, 2000, "duration = 30", "", &tables);
    let most =
        run.packets("mmr").iter().map(|packet| packet.number("transmissions")).fold(0.0, f64::max);
    assert_eq!(most, 2.0);
}

#[test]
fn a_scenario_without_roads_is_refused() {
    let message = refusal(&format!("duration = 5\nprotocols = [\"mmr\"]\n{}", chain(2, 100.0)));
    assert_contains(&message, &["mmr", "road"]);
}

/// `[[node]]` tables from an id, a place and further keys.
fn named(nodes: &[(&str, i32, i32, &str)]) -> String {
    let table = |(id, x, y, keys): &(&str, i32, i32, &str)| {
        format!("[[node]]\nid = \"{id}\"\nx = {x}\ny = {y}\n{keys}\n")
    };
    nodes.iter().map(table).collect()
}

/// "s" sends to "d" from 10 to 30 s, beside roads that meet at the origin.
fn from_s_to_d(block_m: u32, settings: &str, nodes: &[(&str, i32, i32, &str)]) -> Run {
    let flow = "[[flow]]\nfrom = \"s\"\nto = \"d\"\nrate = 5\nsize = 64\nstart = 10\nstop = 30";
    let settings = settings.replace(", ", "\n");
    on_grid(2, block_m, "duration = 32", "", &format!("[mmr]\n{settings}\n{}{flow}", named(nodes)))
}

fn metric(run: &Run, column: &str) -> f64 {
    run.summary("mmr").number(column)
}

#[test]
fn the_exact_vet_keeps_a_route_through_a_node_that_passes_the_vertex_at_a_distance() {
    // "a" is near the vertex until 31.6 s. Algorithm 2 gives it 1.8 s at 10 s, and 0.2 s at 30 s.
    let nodes =
        [("a", 0, 124, "vx = 0.5"), ("b", 200, 0, ""), ("s", 400, 0, ""), ("d", 0, 300, "")];
    let delivered = |exact: bool| {
        let keys = format!("buffer_timeout = 0, exact_vet = {exact}");
        metric(&from_s_to_d(2000, &keys, &nodes), "delivered")
    };
    assert_eq!(delivered(true), 100.0);
    assert!(delivered(false) < 70.0);
}

#[test]
fn the_hold_down_prevents_a_loop_and_the_loop_guard_ends_one() {
    // When "a" has left, "s" goes on offering "b" the route that leads through "b".
    let nodes = [("a", 0, 0, "stop = 15"), ("b", 200, 0, ""), ("s", 400, 0, ""), ("d", 0, 200, "")];
    let turned_back = |keys: &str| {
        let run = from_s_to_d(2000, &format!("early_swap = false, {keys}"), &nodes);
        let back =
            run.hops("mmr").into_iter().filter(|hop| [&hop["from"], &hop["to"]] == ["b", "s"]);
        (back.count() > 0, metric(&run, "lost_ttl") > 0.0)
    };
    assert_eq!(turned_back("loop_guard = false"), (false, false));
    assert_eq!(turned_back("hold_down = 0"), (true, false));
    assert_eq!(turned_back("hold_down = 0, loop_guard = false"), (true, true));
}

#[test]
fn only_the_shortcut_reaches_a_neighbour_without_a_route_to_its_road() {
    let nodes = [("s", 900, 0, ""), ("d", 1000, 0, "")];
    let delivered = |keys| metric(&from_s_to_d(2000, keys, &nodes), "delivered");
    assert_eq!([delivered(""), delivered("shortcut = false")], [100.0, 0.0]);
}

#[test]
fn a_relay_that_loses_its_route_turns_to_the_other_vertex_unless_that_is_turned_off() {
    // The standing "a" makes the better route, until it leaves.
    let ends = [("a", 0, 50, "stop = 20"), ("e", 400, 50, "vy = 2")];
    let nodes = [ends[0], ends[1], ("b", 200, 190, ""), ("s", 200, 400, ""), ("d", 200, 0, "")];
    let swaps = |early: bool| {
        let run = from_s_to_d(400, &format!("shortcut = false, early_swap = {early}"), &nodes);
        route(&run).contains(&"e macro-swapped".to_owned())
    };
    assert_eq!([swaps(true), swaps(false)], [true, false]);
}

#[test]
fn the_lifetime_filter_spares_the_frames_for_a_neighbour_that_has_left() {
    let nodes = [("s", 0, 0, ""), ("d", 51, 0, "vx = 10")];
    let failed = |filter: bool| {
        let keys = format!("mac_feedback = false, lifetime_filter = {filter}");
        metric(&from_s_to_d(2000, &keys, &nodes), "lost_retry_limit")
    };
    assert_eq!(failed(true), 0.0);
    // Five a second until 4.5 s after its last RIA, which came up to 1.5 s before it left.
    assert_near(failed(false), 18.75, 4.5);
}

#[test]
fn a_triggered_ria_holds_the_whole_table_unless_it_is_incremental() {
    let bytes_per_frame = |incremental: bool| {
        let tables =
            format!("[mmr]\nria_interval = 10\nincremental = {incremental}\n{}", chain(11, 200.0));
        let run = on_grid(11, 200, "duration = 12", "", &tables);
        metric(&run, "control_bytes") / metric(&run, "control_frames") - 64.0 - 24.0
    };
    assert!(bytes_per_frame(false) > 1.5 * bytes_per_frame(true));
}
