use super::*;
use crate::base::random::{self, Stream};
use rand::RngExt;

fn square(west: f64, south: f64, side_m: f64) -> Vec<Vec2> {
    let corners = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0)];
    corners.map(|(x, y)| Vec2::new(west + x * side_m, south + y * side_m)).to_vec()
}

fn house(west: f64, south: f64, side_m: f64) -> Building {
    Building { rings: vec![square(west, south, side_m)] }
}

/// Walls crossed and whole metres indoors.
fn measure(buildings: &[Building], a: (f64, f64), b: (f64, f64)) -> (usize, f64) {
    let (a, b) = (Vec2::new(a.0, a.1), Vec2::new(b.0, b.1));
    let between = Walls::new(buildings).between(a, b, usize::MAX).unwrap();
    (between.walls, between.indoor_m.round())
}

#[test]
fn a_courtyard_is_outdoors() {
    let block = [Building { rings: vec![square(0.0, 0.0, 100.0), square(20.0, 20.0, 60.0)] }];
    assert_eq!(measure(&block, (-10.0, 50.0), (110.0, 50.0)), (4, 40.0));
    assert_eq!(measure(&block, (30.0, 50.0), (70.0, 50.0)), (0, 0.0));
}

#[test]
fn an_end_indoors_adds_metres_but_no_wall() {
    let hall = [house(0.0, 0.0, 100.0)];
    assert_eq!(measure(&hall, (30.0, 50.0), (150.0, 50.0)), (1, 70.0));
    assert_eq!(measure(&hall, (30.0, 50.0), (70.0, 50.0)), (0, 40.0));
    assert_eq!(measure(&hall, (30.0, 50.0), (30.0, 50.0)), (0, 0.0));
}

#[test]
fn no_metre_counts_twice_and_no_copy_of_an_outline_counts() {
    let across = |other| measure(&[house(0.0, 0.0, 40.0), other], (-10.0, 20.0), (200.0, 20.0));
    assert_eq!(across(house(30.0, 0.0, 40.0)), (4, 70.0));
    assert_eq!(across(house(40.0, 0.0, 40.0)), (4, 80.0));
    assert_eq!(across(house(0.0, 0.0, 40.0)), (2, 40.0));
}

#[test]
fn lines_through_corners_and_cell_borders_are_measured_once() {
    let houses = [house(0.0, 0.0, 40.0), house(80.0, 80.0, 40.0)];
    assert_eq!(measure(&houses, (-20.0, -20.0), (140.0, 140.0)), (4, 113.0));
    assert_eq!(measure(&houses, (20.0, -20.0), (20.0, 140.0)), (2, 40.0));
    assert_eq!(measure(&houses, (40.0, 40.0), (70.0, 70.0)), (0, 0.0));
}

#[test]
fn nothing_blocks_on_an_empty_map() {
    let walls = Walls::new(&[]);
    assert!(walls.is_empty() && !walls.blocks(Vec2::new(-5.0, -5.0), Vec2::new(5.0, 5.0)));
}

fn point_near(rng: &mut Stream, centre: Vec2, reach_m: f64) -> Vec2 {
    centre + Vec2::new(rng.random_range(-reach_m..reach_m), rng.random_range(-reach_m..reach_m))
}

/// Where the endless line through `a` and `b` meets the outline, as rising shares of the way.
fn meetings(building: &Building, a: Vec2, b: Vec2) -> Vec<f64> {
    let meeting = |(from, to): (Vec2, Vec2)| {
        let determinant = (b - a).cross(to - from);
        let along_wall = (from - a).cross(b - a) / determinant;
        (0.0..1.0).contains(&along_wall).then(|| (from - a).cross(to - from) / determinant)
    };
    let mut shares: Vec<_> = building.sides().filter_map(meeting).collect();
    shares.sort_by(f64::total_cmp);
    shares
}

#[test]
fn random_outlines_at_raw_utm_coordinates_agree_with_brute_force() {
    let raw_utm = Vec2::new(644_000.0, -5_491_000.0);
    for seed in 0..30 {
        let rng = &mut random::stream(seed, "test");
        let reach_m = rng.random_range(100.0..900.0);
        // These rings overlap, and cross themselves and each other.
        let buildings: Vec<_> = (0..=2 * seed)
            .map(|_| {
                let centre = point_near(rng, raw_utm, reach_m);
                let ring = |corners| (0..corners).map(|_| point_near(rng, centre, 60.0)).collect();
                Building { rings: [6, 3].map(ring).to_vec() }
            })
            .collect();
        let walls = Walls::new(&buildings);
        for _ in 0..400 {
            let a = point_near(rng, raw_utm, 1.3 * reach_m);
            let b = point_near(rng, a, reach_m);
            let (mut crossed, mut stretches) = (0, Vec::new());
            for shares in buildings.iter().map(|building| meetings(building, a, b)) {
                crossed += shares.iter().filter(|share| (0.0..1.0).contains(*share)).count();
                stretches.extend(shares.chunks(2).map(|pair| (pair[0], pair[1].min(1.0))));
            }
            stretches.sort_by(|one, other| one.0.total_cmp(&other.0));
            let (mut indoors, mut reached) = (0.0, 0.0);
            for (from, to) in stretches {
                indoors += (to - from.max(reached)).max(0.0);
                reached = to.max(reached);
            }

            let between = walls.between(a, b, crossed).unwrap();
            assert_eq!(between.walls, crossed, "seed {seed}");
            assert!((between.indoor_m - indoors * a.distance(b)).abs() < 0.01, "seed {seed}");
            assert_eq!(walls.between(b, a, crossed), Some(between));
            assert_eq!(walls.blocks(a, b), crossed > 0);
            assert!(crossed == 0 || walls.between(a, b, crossed - 1).is_none());
        }
    }
}
