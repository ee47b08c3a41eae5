//! streetwise on networks whose answer follows from their geometry, and on Helsinki.

use crate::common::*;
use rand::{RngExt, SeedableRng};

const NAME: &str = "streetwise";

fn run(top: &str, tables: &str) -> Run {
    simulate(&format!("protocols = [{NAME:?}]\n{top}\n{tables}"))
}

fn figure(run: &Run, column: &str) -> f64 {
    run.summary(NAME).number(column)
}

#[test]
fn one_hop_takes_a_data_frame_and_an_ack_of_the_stated_sizes() {
    let run =
        run("duration = 2", &(chain(2, 200.0) + &flow(0, 1, "rate = 10, start = 1, stop = 1.5")));
    // 512 + 64 + 27 bytes at 6 Mb/s: 40 µs of preamble and 101 symbols of 8 µs.
    assert_near(run.packets(NAME)[4].number("delay_ms"), 0.848, 0.001);
    // A call and a claim for the first packet, and five ACKs.
    assert_eq!(figure(&run, "control_frames"), 7.0);
    assert_eq!(figure(&run, "control_bytes"), f64::from(7 * 36 + 27 + 17 + 5 * 19));
}

#[test]
fn it_follows_a_street_that_leads_away_first_whatever_positions_say() {
    let u_turn = [
        (0.0, 0.0),
        (0.0, 200.0),
        (0.0, 400.0),
        (200.0, 400.0),
        (400.0, 400.0),
        (400.0, 200.0),
        (400.0, 0.0),
    ];
    let tables = nodes(u_turn) + &flow(0, 6, "start = 1, stop = 11");
    let exact = run("duration = 12\ndeadline = 0.1", &tables);
    assert_eq!(["on_time_ratio", "hops_mean"].map(|column| figure(&exact, column)), [1.0, 6.0]);
    let vague = "duration = 12\nmobility.position_error = 100\nrouting.location_interval = 60";
    assert_eq!(run(vague, &tables).hops(NAME), exact.hops(NAME));
}

#[test]
fn a_node_that_overheard_the_packet_steps_in_for_a_relay_that_has_left() {
    // The spare relay comes later, so the first is the one that the source knows.
    let tables = chain(2, 400.0)
        + "[[node]]\nid = \"first\"\nx = 200\ny = 0\nstop = 5.25\n"
        + "[[node]]\nid = \"spare\"\nx = 200\ny = 50\nstart = 3.75\n"
        + &flow(0, 1, "start = 1, stop = 5.75");
    for (copies, senders) in [(true, &["n0", "spare"][..]), (false, &["n0", "n0", "spare"])] {
        let run = run(&format!("duration = 6\nstreetwise.copies = {copies}"), &tables);
        let last = run.hops(NAME).into_iter().filter(|hop| hop.number("packet") == 9.0);
        assert_eq!(Vec::from_iter(last.map(|hop| hop["from"].to_owned())), senders);
        assert!(run.packets(NAME)[9].number("delay_ms") < 5.0);
    }
}

#[test]
fn waves_keep_to_the_corridor_of_the_traffic() {
    // The packets cross three nodes at one end of a chain of twenty.
    let later_frames = |corridor: bool| {
        let frames = |stop_s: u32| {
            let tables = chain(20, 200.0) + &flow(2, 0, &format!("start = 1, stop = {stop_s}"));
            let top =
                format!("duration = 50\nstreetwise = {{ refresh = 0.9, corridor = {corridor} }}");
            figure(&run(&top, &tables), "control_frames")
        };
        (frames(45) - frames(5)) / 40.0
    };
    // Each second has four ACKs and one wave. The fourth node hears the source, and so joins in.
    assert_near(later_frames(true), 4.0 + 4.0, 0.3);
    assert_near(later_frames(false), 4.0 + 20.0, 0.3);
}

#[test]
fn a_crowd_does_not_repeat_a_query_that_all_of_it_has_heard() {
    let crowd = (0..60).map(|place| (f64::from(place), 0.0)).chain([(5000.0, 0.0)]);
    let tables = nodes(crowd) + &flow(0, 60, "start = 1, stop = 1.1");
    let frames = |enough: u32| {
        let top = format!("duration = 2\nrouting.hold = 0\nstreetwise.enough = {enough}");
        figure(&run(&top, &tables), "control_frames")
    };
    assert!(frames(1000) > 60.0);
    assert!(frames(4) < 20.0, "{}", frames(4));
}

#[test]
fn two_good_links_are_preferred_to_one_that_seldom_works() {
    let tables = chain(3, 160.0) + &flow(0, 2, "rate = 20, start = 1, stop = 30");
    let frames_per_hop = |link_quality: bool| {
        let top = "duration = 31\nradio = { model = \"urban\", range = 300 }";
        let run = run(&format!("{top}\nstreetwise.link_quality = {link_quality}"), &tables);
        assert_eq!(figure(&run, "delivery_ratio"), 1.0);
        figure(&run, "frames") / figure(&run, "delivered") / figure(&run, "hops_mean")
    };
    let (priced, counted) = (frames_per_hop(true), frames_per_hop(false));
    // A hop that needs no call takes two frames.
    assert!(priced < 2.7 && counted > priced + 0.5, "{priced}, {counted}");
}

#[test]
fn when_a_gap_closes_new_packets_pass_the_backlog_and_none_is_lost() {
    let tables = chain(2, 400.0)
        + "[[node]]\nid = \"relay\"\nx = 200\ny = 0\nstart = 3\n"
        + &flow(0, 1, "rate = 50, start = 1, stop = 6");
    let run = run("duration = 7", &tables);
    assert_eq!(figure(&run, "delivery_ratio"), 1.0);
    let packets = run.packets(NAME);
    let (backlog, new) = (&packets[..90], &packets[120..]);
    assert!(new.iter().all(|packet| packet.number("delay_ms") < 10.0));
    assert!(backlog.iter().any(|packet| packet.number("end_s") > new[0].number("end_s")));
}

#[test]
fn on_random_networks_exactly_the_packets_that_have_a_path_arrive() {
    let mut reachable_ratios = Vec::new();
    for seed in 0..12 {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut coordinate = || random.random_range(0.0..1200.0);
        let places = Vec::from_iter((0..35).map(|_| (coordinate(), coordinate())));
        let tables = nodes(places) + "[[flow]]\ncount = 6\nstart = 1\nstop = 6\n";
        let run = run(&format!("seed = {seed}\nduration = 12"), &tables);
        for packet in run.packets(NAME) {
            let outcome = if &packet["reachable"] == "true" { "delivered" } else { "timeout" };
            assert_eq!(&packet["outcome"], outcome, "seed {seed}: {packet:?}");
        }
        reachable_ratios.push(figure(&run, "reachable_ratio"));
    }
    assert!(reachable_ratios.contains(&1.0) && reachable_ratios.iter().any(|&ratio| ratio < 0.6));
}

/// Hubs must answer only the latest call, and searches must wait longer on a busy channel.
#[test]
fn flows_that_all_start_on_a_busy_channel_do_not_drown_in_searches() {
    let grid = (0..100).map(|place| (110.0 * f64::from(place % 10), 110.0 * f64::from(place / 10)));
    let tables = nodes(grid) + "[[flow]]\ncount = 20\nrate = 8\nstart = 1\nstop = 9\n";
    let on_time = |patience: u32| {
        let top = "duration = 10\ndeadline = 0.1\nradio.model = \"urban\"";
        figure(&run(&format!("{top}\nstreetwise.patience = {patience}"), &tables), "on_time_ratio")
    };
    let (patient, hasty) = (on_time(10), on_time(0));
    assert!(patient > 0.8 && patient > hasty, "{patient}, {hasty}");
}

#[test]
fn in_helsinki_it_is_as_sure_as_flooding_at_a_third_of_the_load() {
    let map = repository_file("osm-maps/helsinki.osm.pbf");
    let run = simulate(&format!(
        "duration = 40\ndeadline = 0.1\nprotocols = [\"flood\", {NAME:?}]\n\
         mobility = {{ osm = {map:?}, density = 60, warmup = 20 }}"
    ));
    let flood = run.summary("flood");
    assert!(figure(&run, "on_time_ratio") >= flood.number("on_time_ratio") - 0.02);
    assert!(figure(&run, "channel_busy_ratio") <= flood.number("channel_busy_ratio") / 3.0);
}
