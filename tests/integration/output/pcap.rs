//! `frames.pcap`, as the real tshark reads it.

use crate::common::*;
use std::collections::{BTreeMap, BTreeSet};

const RADIOTAP_BYTES: f64 = 10.0;

/// A ladder with hidden nodes, beacons and a relay that leaves, so that every kind of frame occurs.
fn busy_streets(protocols: &[String], tables: &str) -> Run {
    let workspace = Workspace::new();
    workspace
        .sumo_tool("netgenerate", "--grid --grid.number 4 --grid.length 200 -o streets.net.xml");
    workspace.simulate(&format!(
        "duration = 8\nprotocols = {protocols:?}\n[mobility]\nnet = \"streets.net.xml\"\n{tables}\n[beacon]\nrate = 2\n\
         {}[[node]]\nid = \"gone\"\nx = 400\ny = 0\nstop = 6\n[[node]]\nid = \"late\"\nx = 400\ny = 20\nstart = 5\n{}{}",
        nodes([(0.0, 0.0), (200.0, 0.0), (600.0, 0.0), (600.0, 200.0)]),
        flow(0, 3, "start = 3, rate = 20, size = 333"),
        flow(3, 0, "start = 3, rate = 20, size = 1, category = \"vi\""),
    ))
}

#[test]
#[ignore = "needs tshark"]
fn every_frame_of_every_protocol_is_there_and_well_formed() {
    let protocols = registered_protocols();
    let run =
        busy_streets(&protocols, "[output]\npcap = true\n[aodv]\nhello = true\nreply_ack = true");
    for protocol in &protocols {
        let fields = "frame.protocols wlan.fcs.status ip.checksum.status udp.checksum.status";
        let frames =
            run.dissect(protocol, "!_ws.malformed && !(_ws.expert.severity >= warning)", fields);
        assert_eq!(frames.len() as f64, run.summary(protocol).number("frames"), "{protocol}");
        for frame in frames.iter().collect::<BTreeSet<_>>() {
            // A status of 1 is a good checksum.
            let layers = frame.strip_prefix("radiotap:wlan_radio:wlan").unwrap().trim_end();
            let is_aodv = protocol.starts_with("aodv") && layers == ":llc:ip:udp:aodv 1 1 1";
            let is_plain = [" 1", ":llc:data 1", ":llc:ip:udp:data 1 1 1"].contains(&layers);
            assert!(is_aodv || is_plain, "{protocol}: {frame}");
        }
    }
    let types = run.dissect("aodv", "aodv", "aodv.type");
    assert_eq!(
        types.iter().collect::<BTreeSet<_>>(),
        ["1", "2", "3", "4"].map(String::from).iter().collect()
    );
    assert!(!run.dissect("aodv-gra", "aodv.ext_length == 24", "ip.src").is_empty());
}

#[test]
#[ignore = "needs tshark"]
fn data_frames_agree_with_hops_csv_and_control_frames_with_the_summary() {
    for (edca, overhead_bytes) in [(false, 64.0), (true, 66.0)] {
        let run =
            busy_streets(&["aodv".into()], &format!("[output]\npcap = true\n[mac]\nedca = {edca}"));
        let addresses = run.workspace.table("out/aodv/addresses.csv");
        let node_at = |column: &str, address: &str| {
            addresses.iter().find(|row| &row[column] == address).unwrap()["node"].to_owned()
        };
        let (mut hops, packets) = (run.hops("aodv"), run.packets("aodv"));
        hops.sort_by(|a, b| a.number("time_s").total_cmp(&b.number("time_s")));
        let fields = "frame.time_epoch frame.len wlan.ta wlan.ra ip.src ip.id wlan.fc.retry wlan.seq wlan.qos.priority";
        let (mut matched, mut retries, mut sequences) = (0, 0, BTreeMap::new());
        for frame in run.dissect("aodv", "udp.port == 49201", fields) {
            let [time, length, from, to, source, id, retry, sequence, priority] =
                frame.split(' ').collect::<Vec<_>>()[..]
            else {
                panic!("{frame}")
            };
            let id = usize::from_str_radix(&id[2..], 16).unwrap();
            let (packet, from) = (&packets[id], node_at("mac", from));
            assert_eq!(node_at("ip", source), packet["source"]);
            assert_eq!(
                length.parse(),
                Ok(RADIOTAP_BYTES + overhead_bytes + packet.number("bytes"))
            );
            assert_eq!(
                priority,
                if edca { ["0", "5"][packet.number("flow") as usize] } else { "" }
            );
            let previous =
                sequences.insert((from.clone(), priority.to_owned()), sequence.to_owned());
            assert_eq!(previous.as_deref() == Some(sequence), retry == "1", "{frame}");
            retries += usize::from(retry == "1");
            let is_this = |hop: &&Row| {
                hop["from"] == from
                    && (hop.number("time_s") - time.parse::<f64>().unwrap()).abs() < 1e-6
            };
            // A frame that is still on the air at the end, or whose sender leaves, has no row.
            let Some(hop) = hops.iter().find(is_this) else { continue };
            assert_eq!((hop.number("packet"), &hop["to"]), (id as f64, &*node_at("mac", to)));
            matched += 1;
        }
        assert!(matched == hops.len() && retries > 6, "{matched} frames, {retries} retries");
        let control = run.dissect("aodv", "aodv && wlan.fc.retry == 0", "frame.len");
        let bytes: f64 =
            control.iter().map(|length| length.parse::<f64>().unwrap() - RADIOTAP_BYTES).sum();
        assert_eq!(bytes, run.summary("aodv").number("control_bytes"));
    }
}

#[test]
#[ignore = "needs tshark"]
fn a_discovery_decodes_as_rfc_3561_prescribes_on_the_traffics_clock() {
    let workspace = Workspace::new();
    let step = |time| {
        format!("<timestep time=\"{time}\"><vehicle id=\"n2\" x=\"400\" y=\"0\"/></timestep>")
    };
    workspace.write(
        "t.xml",
        format!("<fcd-export>{}</fcd-export>", [21600, 21601, 21602].map(step).concat()),
    );
    let run = workspace.simulate(&format!(
        "protocols = [\"aodv\"]\n[mobility]\ntrace = \"t.xml\"\n[output]\npcap = true\ntraces = \"none\"\n\
         [aodv]\nttl_start = 5\njitter = 0\n{}{}",
        chain(2, 200.0),
        flow(0, 2, "start = 0.5, stop = 0.6")
    ));
    let route = "ip.src ip.dst aodv.hopcount aodv.dest_ip aodv.orig_ip";
    let request = format!("{route} ip.ttl aodv.rreq_id aodv.orig_seqno aodv.flags.rreq_unknown");
    assert_eq!(
        run.dissect("aodv", "aodv.type == 1", &request),
        [
            "10.0.0.1 255.255.255.255 0 10.0.0.3 10.0.0.1 5 1 1 1",
            "10.0.0.2 255.255.255.255 1 10.0.0.3 10.0.0.1 4 1 1 1"
        ]
    );
    assert_eq!(
        run.dissect("aodv", "aodv.type == 2", &format!("{route} aodv.lifetime")),
        [
            "10.0.0.3 10.0.0.2 0 10.0.0.3 10.0.0.1 6000",
            "10.0.0.2 10.0.0.1 1 10.0.0.3 10.0.0.1 6000"
        ]
    );
    assert_eq!(
        run.dissect("aodv", "frame.number == 1", "frame.time_epoch radiotap.datarate"),
        ["21600.500000000 6"]
    );
}

#[test]
fn capturing_changes_no_result_and_is_off_by_default() {
    let [with, without] =
        ["[output]\npcap = true", ""].map(|output| busy_streets(&["aodv".into()], output));
    for file in ["out/summary.csv", "out/aodv/packets.csv", "out/aodv/hops.csv"] {
        assert!(with.workspace.read(file) == without.workspace.read(file), "{file} differs");
    }
    assert!(!without.workspace.path("out/aodv/frames.pcap").exists());
}
