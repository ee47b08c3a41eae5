use super::*;
use crate::base::Vec2;
use crate::map::building::ring_area_m2;
use crate::map::osm::OsmData;
use crate::map::{Building, Projection};
use std::io::Write as _;

fn read(content: impl AsRef<[u8]>) -> Result<OsmData> {
    OsmData::read(&Workshop::new().file("map", content))
}

fn road_file(content: impl AsRef<[u8]>) -> String {
    let mut out = Vec::new();
    read(content).unwrap().roads().unwrap().write(&mut out).unwrap();
    String::from_utf8(out).unwrap()
}

/// Under this projection 0.0001° is one metre.
fn buildings(objects: &str) -> Vec<Building> {
    let radius_m = 1e4_f64.to_degrees();
    let projection = Projection::new(&format!("+proj=eqc +a={radius_m} +b={radius_m}"), Vec2::ZERO);
    read(format!("<osm>{objects}</osm>")).unwrap().buildings(&projection)
}

fn ring_areas(objects: &str) -> Vec<Vec<i64>> {
    let areas =
        |b: &Building| b.rings.iter().map(|ring| ring_area_m2(ring).round() as i64).collect();
    buildings(objects).iter().map(areas).collect()
}

/// Nodes `first` to `first + 3`: the corners of a square around the origin.
fn square(first: i64, side_m: f64) -> String {
    let half = side_m / 2e4;
    let corners = [(-half, -half), (half, -half), (half, half), (-half, half)].into_iter();
    let node = |(id, (lon, lat))| format!(r#"<node id="{id}" lon="{lon}" lat="{lat}"/>"#);
    (first..).zip(corners).map(node).collect()
}

#[test]
fn order_compression_and_deleted_objects_make_no_difference() {
    let clean = town(2.0, 41.0, 3, "");
    let mut lines: Vec<_> = clean.lines().collect();
    let last = lines.len() - 1;
    lines[1..last].reverse();
    let road = |id, state| way(id, [1000, 1202], "highway=primary").replacen('>', state, 1);
    let deleted = road(7, " action='delete'>") + &road(8, " visible='false'>");
    let repeated_without_tags = way(100, [1000, 1001, 1002], "");
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    gzip.write_all(clean.as_bytes()).unwrap();
    let mut bzip = bzip2::write::BzEncoder::new(Vec::new(), Default::default());
    bzip.write_all(clean.as_bytes()).unwrap();
    for variant in [
        lines.concat().into_bytes(),
        town(2.0, 41.0, 3, &deleted).into_bytes(),
        town(2.0, 41.0, 3, &repeated_without_tags).into_bytes(),
        town(2.0, 41.0, 3, "<remark>runtime remark: all is well</remark>").into_bytes(),
        gzip.finish().unwrap(),
        bzip.finish().unwrap(),
    ] {
        assert_eq!(road_file(variant), road_file(&clean));
    }
}

#[test]
fn a_missing_node_splits_a_road_and_its_restriction_follows_the_right_piece() {
    let members = [("way", 5, "from"), ("node", 4, "via"), ("way", 6, "to")];
    let file = road_file(format!(
        "<osm>{}{}{}{}{}</osm>",
        square(1, 100.0),
        way(5, [1, 2, 99, 3, 4], "highway=primary"),
        way(6, [4, 1], "highway=primary"),
        relation(1, &members, "type=restriction restriction=no_left_turn"),
        relation(2, &[("way", 98, "from"), members[1], members[2]], "type=restriction"),
    ))
    .replace('\n', "");
    assert!(file.contains(r#"<way id="5"><nd ref="1"/><nd ref="2"/><tag"#), "{file}");
    assert!(file.contains(r#"<way id="7"><nd ref="3"/><nd ref="4"/><tag"#), "{file}");
    assert!(file.contains(r#"ref="7" role="from""#), "{file}");
    assert_eq!(file.matches("<relation").count(), 1);
}

#[test]
fn overpass_geometry_stands_in_for_nodes() {
    let corner = |(x, y): (i32, i32)| format!(r#"<nd lon="{x}e-4" lat="{y}e-4"/>"#);
    let ring = |a, b| [(a, a), (b, a), (b, b), (a, b), (a, a)].map(corner).concat();
    let objects = format!(
        r#"<relation id="1"><bounds minlat="0" minlon="0" maxlat="1e-7" maxlon="1e-7"/>
           <member type="way" ref="1" role="outer">{}</member>
           <member type="way" ref="2" role="inner">{}</member>{}</relation>
           <way id="3"><nd ref="8" lon="1" lat="2"/><nd ref="9" lon="1.5" lat="2"/><nd/>{}</way>"#,
        ring(0, 30),
        ring(10, 20),
        tag_elements("type=multipolygon building=yes"),
        tag_elements("highway=primary"),
    );
    assert_eq!(ring_areas(&objects), [[900, 100]]);
    let roads = road_file(format!("<osm>{objects}</osm>"));
    assert!(roads.contains(r#"<node id="9" lat="2.0000000" lon="1.5000000">"#), "{roads}");
}

#[test]
fn a_courtyard_is_a_hole_and_its_building_counts_once() {
    let nodes = square(1, 30.0) + &square(11, 10.0);
    let members = [("way", 1, "outer"), ("way", 2, "inner"), ("way", 99, "inner")];
    let block = |outer, inner, tags| {
        let ways = way(1, [1, 2, 3, 4, 1], outer) + &way(2, [11, 12, 13, 14, 11], inner);
        ring_areas(&(nodes.clone() + &ways + &relation(1, &members, tags)))
    };
    let (house, tagged) = ("building=yes", "type=multipolygon building=yes");
    assert_eq!(block("", "", tagged), [[900, 100]]);
    assert_eq!(block(house, "", tagged), [[900, 100]]);
    assert_eq!(block(house, house, "type=multipolygon"), [[900, 100]]);
    assert_eq!(block("", house, tagged), [vec![900, 100], vec![100]]);
}

#[test]
fn an_outline_is_joined_from_ways_in_any_order_and_direction() {
    let ways = way(1, [1, 2], "") + &way(2, [1, 4, 3], "") + &way(3, [2, 3], "");
    let outline = |ids: &[i64]| {
        let members: Vec<_> = ids.iter().map(|&id| ("way", id, "outer")).collect();
        let relation = relation(1, &members, "type=multipolygon building=yes");
        ring_areas(&(square(1, 20.0) + &ways + &relation))
    };
    assert_eq!(outline(&[1, 2, 3]), [[400]]);
    assert_eq!(outline(&[3, 1, 2]), [[400]]);
    assert!(outline(&[1, 2, 99]).is_empty());
}

#[test]
fn only_whole_buildings_with_walls_above_ground_count() {
    let count = |ways: String| buildings(&(square(1, 20.0) + &ways)).len();
    let tagged = |tags| way(1, [1, 2, 3, 4, 1], tags);
    assert_eq!(count(tagged("building=yes") + &way(2, [3, 2, 1, 4, 3], "building=house")), 1);
    assert_eq!(count(tagged("building=yes layer=-1 building:levels=3")), 1);
    assert_eq!(count(way(1, [1, 2, 99, 4, 1], "building=yes")), 0);
    assert_eq!(count(way(1, [1, 2, 3], "building=yes")), 0);
    for tags in [
        "building=no",
        "building=roof",
        "building=yes location=underground",
        "building=yes layer=-1",
        "building:part=yes",
    ] {
        assert_eq!(count(tagged(tags)), 0, "{tags}");
    }
}

#[test]
fn broken_maps_are_refused_with_line_and_cause() {
    for (content, cause) in [
        ("<osm>\n<node id='1' lon='NaN' lat='1'/></osm>", "line 2: `lon` must be a finite number"),
        ("<osm><node id='1' lon='1' lat='91'/></osm>", "no place on Earth"),
        ("<osm><node id='x' lon='1' lat='1'/></osm>", "`id` must be a whole number"),
        ("<osm><node id='9223372036854775807' lon='1' lat='1'/></osm>", "too large"),
        ("<osm><node id='1'/></osm>", "lacks `lon` and `lat`"),
        ("<osm><remark>runtime error: out of memory</remark></osm>", "incomplete: runtime error"),
        ("<osm><way id='1'>", "cut off"),
        ("<osmChange/>", "found <osmChange>"),
    ] {
        assert_refused(read(content), cause);
    }
    let city = crate::map::DEMO_CITY;
    assert_refused(read(&city[..city.len() - 1]), "cut off or damaged");
}
