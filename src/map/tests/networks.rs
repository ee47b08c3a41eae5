use super::*;
use crate::base::Vec2;
use crate::map::polygons::read_polygons;
use crate::map::{Network, Projection};

/// 5 by 5 junctions, 200 m apart.
pub(super) fn grid(workshop: &Workshop, file: &str) -> Network {
    workshop.run("netgenerate", &format!("--grid --grid.number 5 --grid.length 200 -o {file}"));
    Network::read(&workshop.path(file)).unwrap()
}

/// A two-way street from `a` to `b`, a one-way street on to `c`, and a bus lane back from there.
pub(super) const SMALL_NET: &str = r#"<net version="0.13">
    <location netOffset="0,0" projParameter="+proj=utm +zone=32 +ellps=WGS84"/>
    <edge id=":b_0" function="internal"><lane id=":b_0_0" speed="9" length="2"/></edge>
    <edge id="ab" from="a" to="b"><lane id="ab_0" speed="9" length="100"/></edge>
    <edge id="ba" from="b" to="a"><lane id="ba_0" speed="9" length="100" disallow="tram"/></edge>
    <edge id="bc" from="b" to="c" shape="100,0,5 130,40,5 160,0,5"><lane speed="9" length="100"/></edge>
    <edge id="cb" from="c" to="b"><lane id="cb_0" speed="9" length="60" allow="bus"/></edge>
    <junction id="a" x="0" y="0"/><junction id="b" x="100" y="0"/><junction id="c" x="160" y="0"/>
    <connection from="ab" to="ba" fromLane="0" toLane="0" dir="t"/>
    <connection from="ba" to="ab" fromLane="0" toLane="0" dir="t"/>
    <connection from="ab" to="bc" fromLane="0" toLane="0" dir="s"/>
    <connection from="bc" to="cb" fromLane="0" toLane="0" dir="t"/>
    <connection from="cb" to="ba" fromLane="0" toLane="0" dir="s"/>
</net>"#;

#[test]
fn a_grid_has_its_streets_area_and_centre() {
    let network = grid(&Workshop::new(), "grid.net.xml.gz");
    let roads = network.road_map();
    assert_eq!((roads.junctions().len(), roads.roads().len()), (25, 40));
    assert!(roads.roads().iter().all(|road| road.length_m == 200.0));
    assert_eq!(network.road_km(), 16.0);
    let extent = network.extent();
    assert!((extent.area_km2.unwrap() / 0.64 - 1.0).abs() < 0.01, "{extent:?}");
    assert_eq!(extent.road_km, Some(8.0));
    assert_eq!(network.central_junction(), Vec2::new(400.0, 400.0));
    assert_refused(network.projection().to_xy(2.0, 41.0), "has no geographic projection");
}

#[test]
fn cars_neither_use_a_bus_lane_nor_enter_a_street_without_a_way_back() {
    let network = Network::read(&Workshop::new().file("net", SMALL_NET)).unwrap();
    let drivable: Vec<_> =
        network.reach.edges.iter().map(|&edge| &network.edges[edge].id).collect();
    assert_eq!(drivable, ["ab", "ba"]);
    let lengths: Vec<_> = network.road_map().roads().iter().map(|road| road.length_m).collect();
    assert_eq!(lengths, [100.0, 100.0]);
    assert_eq!(
        [network.extent(), network.whole_extent()].map(|it| it.road_km),
        [Some(0.1), Some(0.2)]
    );
}

#[test]
fn longitude_and_latitude_agree_with_netconvert_in_both_hemispheres() {
    for (lon, lat) in [(24.94, 60.17), (-51.2, -30.05)] {
        let network = Workshop::new().import(town(lon, lat, 3, "")).unwrap().network;
        let (projection, middle) = (network.projection(), network.central_junction());
        assert!(projection.to_xy(lon + 0.002, lat + 0.002).unwrap().distance(middle) < 0.02);
        let back = projection.to_lon_lat(middle).unwrap();
        assert!((back.0 - lon - 0.002).hypot(back.1 - lat - 0.002) < 3e-7, "{back:?}");
    }
}

#[test]
fn broken_networks_are_refused_with_their_cause() {
    let workshop = Workshop::new();
    for (from, to, cause) in [
        (r#"<junction id="c""#, r#"<junction id="d""#, "the junction `c`, which is missing"),
        (r#"id="ba" "#, r#"id="ab" "#, "line 5: the edge `ab` appears twice"),
        ("130,40,5", "130;40", "`130;40` in `shape`"),
        (r#"length="60""#, r#"length="-1""#, "`length` -1"),
        (r#"x="160""#, r#"x="1e300""#, "off the Earth"),
        ("<net ", "<routes ", "found <routes>"),
    ] {
        assert_refused(Network::read(&workshop.file("net", SMALL_NET.replace(from, to))), cause);
    }
}

pub(super) const POLYGONS: &str = r#"<additional>
    <poly id="closed" type="building" shape="0,0 10,0 10,10 0,10 0,0"/>
    <poly id="hole" type="courtyard" shape="4,4 6,4 6,6"/>
    <poly id="again" type="building.yes" shape="10,10 10,0 0,0 0,10"/>
    <poly id="open" type="Building.house" shape="20,0 30,0 30,10"/>
    <poly id="line" type="building" shape="0,0 5,5"/>
    <poly id="roof" type="building.roof" shape="40,0 50,0 50,10"/>
    <poly id="bicycle parking" type="amenity" shape="60,0 70,0 70,10"/>
    <poly id="geo" type="building" geo="1" shape="9,0 9.001,0 9.001,0.001"/>
    <busStop id="stop"/>
</additional>"#;

#[test]
fn polygon_files_give_each_walled_building_once() {
    let workshop = Workshop::new();
    let files = [workshop.file("a", POLYGONS), workshop.file("b", "<additional/>")];
    let projection = Projection::new("+proj=utm +zone=32 +ellps=WGS84", Vec2::new(-499_900.0, 0.0));
    let buildings = read_polygons(&files, &projection).unwrap();
    let corners: Vec<Vec<_>> =
        buildings.iter().map(|building| building.rings.iter().map(Vec::len).collect()).collect();
    assert_eq!(corners, [vec![4, 3], vec![3], vec![3]]);
    // Zone 32 has its central meridian, 9° east, at an easting of 500 km.
    assert!(buildings[2].rings[0][0].distance(Vec2::new(100.0, 0.0)) < 1e-6);
    assert_refused(read_polygons(&files, &Projection::default()), "line 9: longitude and latitude");
}

#[test]
fn projections_put_a_place_where_netconvert_does() {
    let workshop = Workshop::new();
    workshop.file(
        "n.xml",
        r#"<nodes><node id="a" x="11.5" y="48.1"/><node id="b" x="11.51" y="48.11"/></nodes>"#,
    );
    workshop.file("e.xml", r#"<edges><edge id="e" from="a" to="b"/></edges>"#);
    let bessel = "+proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel";
    // For Potsdam, PROJ has a grid that refines the seven parameters by up to a metre or so.
    for (option, tolerance_m) in [
        (format!(r#"<proj value="{bessel}"/>"#), 0.02),
        (format!(r#"<proj value="{bessel} +towgs84=598.1,73.7,418.2,0.2,0.04,-2.45,6.7"/>"#), 0.02),
        (r#"<proj.dhdn value="true"/>"#.into(), 1.5),
        (r#"<simple-projection value="true"/>"#.into(), 0.02),
    ] {
        workshop.file("c.xml", format!("<configuration>{option}</configuration>"));
        workshop.run("netconvert", "-c c.xml -n n.xml -e e.xml -o net.xml -X never");
        let [x, y] = workshop.values("net.xml", "junction", ["x", "y"])[0];
        let network = Network::read(&workshop.path("net.xml")).unwrap();
        let place = network.projection().to_xy(11.5, 48.1).unwrap();
        assert!(place.distance(Vec2::new(x, y)) < tolerance_m, "{option}: {place:?}");
        let (lon, lat) = network.projection().to_lon_lat(place).unwrap();
        assert!((lon - 11.5).hypot(lat - 48.1) < 1e-7, "{option}: {lon}, {lat}");
    }
    let plane = Projection::touching_at(11.0, 48.0);
    let (lon, lat) = plane.to_lon_lat(plane.to_xy(11.5, 48.1).unwrap()).unwrap();
    assert!((lon - 11.5).hypot(lat - 48.1) < 1e-9);
}
