//! `aodv-gra` on networks whose breaks and availabilities can be worked out by hand.

use crate::common::*;

const MEASUREMENTS: &str = "aodv.ext_type == 100 && wlan.fc.retry == 0";

/// Without hidden nodes, every copy of a request and every RMEA gets through.
const ALL_SENSED: &str = "carrier_sense_range = 500\n";

fn run(top: &str, tables: &str) -> Run {
    simulate(&format!(
        "{top}\nprotocols = [\"aodv\", \"aodv-gra\"]\n[output]\npcap = true\n[radio]\nrange = 150\n{tables}"
    ))
}

/// From n0 through n1 to n2, by way of "mover" until its link to n2 breaks at 4 s; or else by way
/// of "near" or "far".
fn diamond(others_start_s: f64) -> String {
    let other =
        |id, y| format!("[[node]]\nid = \"{id}\"\nx = 220\ny = {y}\nstart = {others_start_s}\n");
    nodes([(0.0, 0.0), (130.0, 0.0), (310.0, 0.0)])
        + "[[node]]\nid = \"mover\"\nx = 260\ny = 0\nvx = -25\n"
        + &other("near", 60)
        + &other("far", -110)
}

fn lost(run: &Run, protocol: &str) -> f64 {
    run.summary(protocol).number("sent") - run.summary(protocol).number("delivered")
}

#[test]
fn a_predicted_break_loses_no_packet_where_plain_aodv_loses_some() {
    for seed in 0..4 {
        // The other relays appear after the first discovery, so both protocols start on the mover.
        let tables = diamond(2.0) + &flow(0, 2, "rate = 20, start = 0.5, stop = 6.5");
        let no_repair = "[aodv]\nlocal_repair = false\n[aodv-gra.aodv]\nlocal_repair = false\n";
        let run = run(&format!("seed = {seed}\nduration = 7"), &(tables + no_repair));
        assert!(lost(&run, "aodv") > 0.0);
        assert_eq!(lost(&run, "aodv-gra"), 0.0);
        let breaks = ["aodv", "aodv-gra"].map(|name| run.summary(name).number("route_breaks"));
        assert_eq!(breaks, [1.0, 0.0]);
    }
}

#[test]
#[ignore = "needs tshark"]
fn the_source_switches_to_the_highest_availability_a_lead_time_before_the_break() {
    let mut orders = std::collections::BTreeSet::new();
    for seed in 0..40 {
        let tables = ALL_SENSED.to_owned()
            + &diamond(0.0)
            + &flow(0, 2, "rate = 100, start = 0.5, stop = 6.5");
        // A long jitter lets the first reply pass before the next copy of the request comes.
        let run = run(
            &format!("seed = {seed}\nduration = 7"),
            &(tables + "[aodv-gra.aodv]\njitter = 0.01"),
        );
        let hops = run.hops("aodv-gra");
        let relays: Vec<_> =
            hops.iter().filter(|hop| &hop["from"] == "n1" && &hop["mode"] == "measured").collect();
        if &relays[0]["to"] != "mover" {
            continue;
        }
        // Both "near" (10.0.0.5) and "far" (10.0.0.6) must have been measured.
        let to_n1 = format!("{MEASUREMENTS} && ip.dst == 10.0.0.2 && frame.time_epoch < 2");
        let measured = run.dissect("aodv-gra", &format!("{to_n1} && ip.src != 10.0.0.4"), "ip.src");
        if measured.len() != 2 {
            continue;
        }
        let switch = hops.iter().find(|hop| &hop["mode"] == "switch").unwrap();
        assert_near(switch.number("time_s"), 3.0, 0.03);
        assert_eq!(&relays.last().unwrap()["to"], "near");
        assert_eq!(lost(&run, "aodv-gra"), 0.0);
        // It had the alternative at hand.
        assert!(
            run.dissect("aodv-gra", "aodv.type == 1 && frame.time_epoch > 2", "ip.src").is_empty()
        );
        if orders.insert(measured) && orders.len() == 2 {
            return;
        }
    }
    panic!("the better path must be seen to win both as the earlier and the later: {orders:?}");
}

#[test]
fn the_source_leaves_a_path_as_long_before_its_break_as_the_lead_says() {
    for lead_s in [0.5, 1.5] {
        let tables = diamond(2.0) + &flow(0, 2, "rate = 20, start = 0.5, stop = 6.5");
        let run = run("duration = 7", &format!("{tables}[aodv-gra]\nswitch_lead = {lead_s}"));
        let switch = run.hops("aodv-gra").into_iter().find(|hop| &hop["mode"] == "switch").unwrap();
        // It has to search first.
        assert_near(switch.number("time_s"), 4.0 - lead_s + 0.2, 0.2);
    }
}

#[test]
fn the_source_leaves_a_lasting_path_for_a_better_one_only_on_request() {
    // The links of n3 have a GLA of 0.28 each, and those of n4 one of 0.05.
    let tables = nodes([(0.0, 0.0), (130.0, 0.0), (310.0, 0.0), (220.0, 60.0), (220.0, -110.0)])
        + &flow(0, 2, "start = 0.5, stop = 3");
    let last_relay = |seed: u64, prefer_best: bool| {
        let keys = format!("[aodv-gra]\nprefer_best = {prefer_best}\naodv.jitter = 0.02");
        let run =
            run(&format!("seed = {seed}\nduration = 4"), &format!("{ALL_SENSED}{tables}{keys}"));
        run.hops("aodv-gra").pop().unwrap()["from"].to_owned()
    };
    let on_the_worse: Vec<_> = (0..10).filter(|&seed| last_relay(seed, false) == "n4").collect();
    assert!(on_the_worse.len() >= 3, "{on_the_worse:?}");
    assert!(on_the_worse.into_iter().all(|seed| last_relay(seed, true) == "n3"));
}

#[test]
#[ignore = "needs tshark"]
fn an_rmea_gathers_the_product_of_the_links_and_their_earliest_break() {
    // The links are 90, 120 and 105 m long at 1 s, and the last grows by 9 m/s.
    let tables = nodes([(0.0, 0.0), (90.0, 0.0), (210.0, 0.0)])
        + "[[node]]\nid = \"n3\"\nx = 306\ny = 0\nvx = 9\n[aodv-gra.aodv]\njitter = 0\nttl_start = 5\n"
        + &flow(0, 3, "start = 1");
    let run = run("duration = 2", &tables);
    let arriving = format!("{MEASUREMENTS} && ip.dst == 10.0.0.1");
    let [fields] = &run.dissect("aodv-gra", &arriving, "aodv.lifetime udp.payload")[..] else {
        panic!()
    };
    let (lifetime_ms, hex) = fields.split_once(' ').unwrap();
    let float = |byte: usize| {
        f64::from(f32::from_bits(u32::from_str_radix(&hex[2 * byte..][..8], 16).unwrap()))
    };
    assert_near(lifetime_ms.parse().unwrap(), 5000.0, 10.0);
    assert_eq!(float(22), 90.0);
    assert_near(float(38), 0.2 * 0.3, 1e-4);
}

#[test]
#[ignore = "needs tshark"]
fn replies_are_bounded_in_number_and_in_detour() {
    // n1 hears n0 itself, and then through each of three relays.
    let tables = nodes([(0.0, 0.0), (100.0, 0.0), (50.0, 10.0), (50.0, 20.0), (50.0, 30.0)])
        + &flow(0, 1, "start = 1, stop = 1.1");
    let answered = |settings: &str| {
        let run =
            run("duration = 2", &format!("{tables}[aodv-gra]\n{settings}\naodv.ttl_start = 3"));
        run.dissect("aodv-gra", &format!("{MEASUREMENTS} && ip.src == 10.0.0.2"), "ip.dst").len()
    };
    assert_eq!(["", "replies = 2", "max_detour = 0"].map(answered), [4, 2, 1]);
}

#[test]
fn after_a_break_that_nobody_predicted_the_source_is_told_and_recovers() {
    let tables = nodes([(0.0, 0.0), (130.0, 0.0), (310.0, 0.0)])
        + "[[node]]\nid = \"gone\"\nx = 220\ny = 0\nstop = 3.1\n[[node]]\nid = \"new\"\nx = 220\ny = 50\nstart = 2\n"
        + &flow(0, 2, "start = 1, stop = 6");
    let run = run("duration = 7", &tables);
    assert_eq!(lost(&run, "aodv-gra"), 0.0);
    let last = run.hops("aodv-gra").pop().unwrap();
    assert_eq!([&last["from"], &last["mode"]], ["new", "measured"]);
}
