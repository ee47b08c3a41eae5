//! Seeded fuzzing: a damaged file is read or refused as bad input, and never causes a panic.

use super::networks::{POLYGONS, SMALL_NET};
use super::*;
use crate::base::Vec2;
use crate::base::random::{Stream, stream};
use crate::map::fuzzing::{checked_network, use_osm, use_polygons};
use crate::map::osm::OsmData;
use crate::map::{DEMO_CITY, Demand, Projection, write_traffic};
use rand::{RngExt, seq::IndexedRandom};
use std::io::Read;
use std::path::Path;

const ODD_VALUES: &str =
    "|0|-1|1|63|1e-300|9e7|1e308|NaN|-9223372036854775808|9007199254740992|a|b|ab|1,2|all|inner";

/// Changes attribute values, which mostly leaves the XML well-formed, or else bytes.
fn damage(original: &[u8], random: &mut Stream) -> Vec<u8> {
    let odd_values: Vec<_> = ODD_VALUES.split('|').collect();
    if let Ok(text) = str::from_utf8(original)
        && random.random_bool(0.7)
    {
        let mut parts: Vec<_> = text.split('"').collect();
        for _ in 0..random.random_range(1..4) {
            let [value, other] = [(); 2].map(|()| random.random_range(..parts.len() / 2) * 2 + 1);
            let odd = *odd_values.choose(random).unwrap();
            parts[value] = if random.random() { parts[other] } else { odd };
        }
        return parts.join("\"").into_bytes();
    }
    let mut bytes = original.to_vec();
    let at = random.random_range(..bytes.len());
    match random.random_range(0..4) {
        0 => bytes.truncate(at),
        1 => drop(bytes.drain(at..bytes.len().min(at + 20))),
        _ => bytes[at] = random.random(),
    }
    bytes
}

fn fuzz(
    rounds: usize,
    damaged: impl Fn(&mut Stream) -> Vec<u8>,
    read: impl Fn(&Path) -> Result<()>,
) {
    let (workshop, random) = (Workshop::new(), &mut stream(1, "damage"));
    let mut refused = 0;
    for _ in 0..rounds {
        if let Err(error) = read(&workshop.file("damaged", damaged(random))) {
            assert!(is_bad_input(&error) && error.to_string().contains("damaged"), "{error:#}");
            refused += 1;
        }
    }
    assert!(0 < refused && refused < rounds, "{refused} of {rounds} were refused");
}

#[test]
fn damaged_osm_xml() {
    let more = [
        r#"<bounds minlon="1.9" minlat="40.9" maxlon="2.003" maxlat="41.003"/>"#.to_owned(),
        way(1, [1000, 1002, 1202], "building=yes") + &way(2, [1202, 1200, 1000], ""),
        way(-3, [1001, 1102, 1101, 1001], "building=yes"),
        relation(
            1,
            &[("way", 1, "outer"), ("way", 2, "outer"), ("way", -3, "inner")],
            "type=multipolygon building=yes",
        ),
        relation(2, &[("way", 100, "from"), ("node", 1000, "via")], "type=restriction"),
    ];
    let map = town(2.0, 41.0, 3, &more.concat());
    fuzz(1000, |random| damage(map.as_bytes(), random), use_osm);
}

/// The demo city's blocks, each as its type and its unpacked content.
fn pbf_blocks() -> Vec<(&'static str, Vec<u8>)> {
    let mut blocks = Vec::new();
    // Each block's zlib stream starts with these two bytes and ends with a checksum.
    for at in (0..DEMO_CITY.len()).filter(|&at| DEMO_CITY[at..].starts_with(&[0x78, 0x9c])) {
        let mut content = Vec::new();
        if flate2::read::ZlibDecoder::new(&DEMO_CITY[at..]).read_to_end(&mut content).is_ok() {
            blocks.push((if blocks.is_empty() { "OSMHeader" } else { "OSMData" }, content));
        }
    }
    blocks
}

/// A block stored without compression, so that damage gets past the checksum to the decoder.
fn raw_block(kind: &str, content: &[u8]) -> Vec<u8> {
    block(kind, &[0x0a], content)
}

/// `fields` are those of the `Blob` up to the length of its data.
fn block(kind: &str, fields: &[u8], content: &[u8]) -> Vec<u8> {
    let varint = |n: usize| [n as u8 | 0x80, (n >> 7) as u8 | 0x80, (n >> 14) as u8];
    let blob = [fields, &varint(content.len())[..], content].concat();
    let header =
        [&[0x0a, kind.len() as u8], kind.as_bytes(), &[0x18], &varint(blob.len())].concat();
    [&(header.len() as u32).to_be_bytes()[..], &header, &blob].concat()
}

#[test]
fn damaged_pbf() {
    let blocks = pbf_blocks();
    let header = raw_block(blocks[0].0, &blocks[0].1);
    let damaged = |random: &mut Stream| {
        let (kind, content) = blocks[1..].choose(random).unwrap();
        damage(&[&header[..], &raw_block(kind, content)].concat(), random)
    };
    fuzz(600, damaged, use_osm);
}

#[test]
fn pbf_blocks_of_an_unknown_type_are_skipped_and_an_unsupported_compression_is_named() {
    let workshop = Workshop::new();
    let buildings = |parts: &[&[u8]]| {
        let data = OsmData::read(&workshop.file("map", parts.concat()))?;
        anyhow::Ok(data.buildings(&Projection::new("+proj=utm +zone=35", Vec2::ZERO)).len())
    };
    let (index, all) = (block("OSMIndex", &[0x3a], b"anything"), buildings(&[DEMO_CITY]).unwrap());
    assert!(all > 100);
    assert_eq!(buildings(&[&index, DEMO_CITY, &index]).unwrap(), all);
    for (last, cause) in [
        (block("OSMData", &[0x10, 0x80, 0x01, 0x3a], b"x"), "Zstandard compression"),
        (block("OSMData", &[0x32], b"x"), "LZ4 compression"),
        (block("OSMData", &[0x10, 0x01, 0x22], b"x"), "LZMA compression"),
        (raw_block("OSMDbta", b""), "damaged"),
    ] {
        let error = buildings(&[DEMO_CITY, &last]).unwrap_err();
        assert!(is_bad_input(&error) && error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn damaged_networks() {
    let use_network = |path: &Path| {
        let network = checked_network(path)?;
        for trips in [false, true] {
            let demand = Demand { trips, ..super::traffic::demand(2, 30.0) };
            let written = write_traffic(&network, path, &demand, path.parent().unwrap());
            assert!(written.as_ref().err().is_none_or(is_bad_input), "{written:?}");
        }
        Ok(())
    };
    fuzz(500, |random| damage(SMALL_NET.as_bytes(), random), use_network);
}

#[test]
fn damaged_polygons() {
    fuzz(1000, |random| damage(POLYGONS.as_bytes(), random), use_polygons);
}
