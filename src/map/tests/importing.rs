use super::*;
use crate::map::polygons::read_polygons;
use crate::map::{DEMO_CITY, Network};

#[test]
fn the_demo_city_keeps_its_buildings_and_signals_through_an_export() {
    let workshop = Workshop::new();
    let city = workshop.import(DEMO_CITY).unwrap();
    // libosmium assembles 446 building areas from this file, 11 of them without walls.
    assert_eq!(city.buildings.len(), 435);
    assert!(city.buildings.iter().filter(|building| building.rings.len() > 1).count() > 40);

    let figures = city.export(&workshop.path("out")).unwrap();
    assert!((1.0..1.7).contains(&figures.area_km2.unwrap()), "{figures:?}");
    assert!(workshop.read("out/map.net.xml").contains("<tlLogic"));
    let network = Network::read(&workshop.path("out/map.net.xml")).unwrap();
    let buildings = read_polygons(&[workshop.path("out/map.poly.xml")], network.projection());
    assert_eq!(buildings.unwrap(), city.buildings);
    workshop.run("sumo", "-c out/map.sumocfg --end 1 --xml-validation never");
}

#[test]
fn roads_are_cut_at_the_declared_bounds() {
    let bounds = r#"<bounds minlon="2.999" minlat="-0.001" maxlon="3.005" maxlat="0.003"/>"#;
    let size = Workshop::new().import(town(3.0, 0.0, 6, bounds)).unwrap().network.bounds().size();
    // A degree at the equator is 111.32 km by 110.57 km, and UTM scales it by 0.9996.
    assert!((size.x - 556.4).abs() < 0.5 && (size.y - 331.6).abs() < 0.5, "{size:?}");
}

#[test]
fn an_editors_new_road_and_a_turn_restriction_reach_the_network() {
    let workshop = Workshop::new();
    let members = [("way", -100, "from"), ("node", 1000, "via"), ("way", 100, "to")];
    let edit = r#"<node id="-1" lon="1.998" lat="41"/>"#.to_owned()
        + &way(-100, [-1, 1000], "highway=residential");
    let ban = relation(-1, &members, "type=restriction restriction=no_straight_on");
    let turns = |more: &str| {
        let network = workshop.import(town(2.0, 41.0, 3, more)).unwrap().network;
        network.edges.iter().map(|edge| edge.turns.len()).sum::<usize>()
    };
    let with_road = turns(&edit);
    assert!(with_road > turns(""));
    assert_eq!(turns(&(edit + &ban)), with_road - 1);
}

#[test]
fn simultaneous_imports_share_one_entry_which_is_reused_and_mended() {
    let workshop = Workshop::new();
    let (map, cache) = (workshop.file("a.osm", town(2.0, 41.0, 3, "")), workshop.path("cache"));
    let net_of = |lefthand| import_into(&cache, &map, &ImportOptions { lefthand }, &sumo());
    let net_of = |lefthand| net_of(lefthand).unwrap().net_path();
    let nets = std::thread::scope(|scope| {
        [(); 6].map(|()| scope.spawn(|| net_of(false))).map(|thread| thread.join().unwrap())
    });
    assert!(nets.iter().all(|net| *net == nets[0]));
    assert_eq!(cache.read_dir().unwrap().count(), 2, "the entry and its lock");

    let content = |net| std::fs::read_to_string(net).unwrap();
    let marked = content(nets[0].clone()) + "<!-- seen -->";
    std::fs::write(&nets[0], &marked).unwrap();
    assert_eq!(content(net_of(false)), marked);
    std::fs::write(&nets[0], &marked[..marked.len() / 2]).unwrap();
    assert!(content(net_of(false)).trim_end().ends_with("</net>"));

    assert!(content(net_of(true)).contains(r#"lefthand="true""#));
    assert!(!content(net_of(false)).contains(r#"lefthand="true""#));
    workshop.file("a.osm", town(2.0, 41.0, 4, ""));
    assert_ne!(net_of(false), nets[0]);
}

#[test]
fn a_map_without_usable_roads_is_refused_and_leaves_no_entry() {
    let workshop = Workshop::new();
    let with = |kind| town(2.0, 41.0, 3, "").replace("residential", kind);
    assert_refused(workshop.import(with("footway")), "holds no road for cars");
    assert_refused(workshop.import(with("track")), "no connected roads for cars");
    let far = r#"<node id="1" lon="2" lat="51"/>"#.to_owned() + &way(1, [1, 1000], "highway=trunk");
    assert_refused(workshop.import(town(2.0, 41.0, 3, &far)), "spans 1112 km");
    assert!(
        workshop.path("cache").read_dir().unwrap().all(|entry| entry.unwrap().path().is_file())
    );
}
