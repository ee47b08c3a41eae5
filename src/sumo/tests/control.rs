//! Each command, judged by what SUMO's vehicles then do.

use super::Town;
use crate::base::Time;
use crate::traci::{Client, LanePlace, Refused};

const NORTH_THEN_EAST: [&str; 4] = ["A0B0", "B0B1", "B1C1", "C1C2"];
const EAST_THEN_NORTH: [&str; 4] = ["A0B0", "B0C0", "C0C1", "C1C2"];

/// `a` and `ü` follow each other at a steady 10 m/s; `late` has not set out.
async fn two_cars() -> (Town, Client) {
    let demand = format!(
        r#"<vType id="car" sigma="0" maxSpeed="10" speedDev="0"/>
           <route id="r" edges="{}"/>
           <vehicle id="a" type="car" route="r" depart="0" departPos="50" departSpeed="10"/>
           <vehicle id="ü" type="car" route="r" depart="0" departPos="10" departSpeed="10"/>
           <vehicle id="late" type="car" route="r" depart="100"/>"#,
        EAST_THEN_NORTH.join(" ")
    );
    let town = Town::new(&demand, "");
    let mut client = town.launch().start().await.unwrap();
    client.step().await.unwrap();
    (town, client)
}

async fn speeds_of_a(client: &mut Client, steps: usize) -> Vec<f64> {
    let mut speeds = Vec::new();
    for _ in 0..steps {
        client.step().await.unwrap();
        let vehicles = client.vehicles().await.unwrap();
        let a = vehicles.iter().find(|vehicle| vehicle.id == "a").unwrap();
        speeds.push((a.speed_mps * 1e3).round() / 1e3);
    }
    speeds
}

#[tokio::test]
async fn a_set_speed_holds_until_it_is_released() {
    let (_town, mut client) = two_cars().await;
    client.set_speed("a", Some(7.0)).await.unwrap();
    assert_eq!(speeds_of_a(&mut client, 3).await, [7.0; 3]);
    client.set_speed("a", None).await.unwrap();
    // SUMO's cars accelerate at 2.6 m/s².
    assert_eq!(speeds_of_a(&mut client, 2).await, [9.6, 10.0]);
}

#[tokio::test]
async fn slowing_down_takes_the_time_given_on_every_version() {
    let (_town, mut client) = two_cars().await;
    client.slow_down("a", 2.0, Time::from_secs(4.0)).await.unwrap();
    assert_eq!(speeds_of_a(&mut client, 4).await, [8.0, 6.0, 4.0, 2.0]);
    assert_eq!(speeds_of_a(&mut client, 5).await[4], 10.0);
    client.slow_down("a", 7.0, Time::ZERO).await.unwrap();
    assert_eq!(speeds_of_a(&mut client, 1).await, [7.0]);
}

#[tokio::test]
async fn a_vehicle_stands_at_its_stop_until_it_resumes() {
    let (_town, mut client) = two_cars().await;
    let long = Time::from_secs(1000.0);
    let too_close = client.stop("a", &LanePlace::new("A0B0", 0, 51.0), long).await;
    assert!(too_close.unwrap_err().is::<Refused>());
    assert!(client.resume("a").await.unwrap_err().is::<Refused>());
    client.stop("a", &LanePlace::new("A0B0", 0, 120.0), long).await.unwrap();
    assert_eq!(speeds_of_a(&mut client, 20).await[12..], [0.0; 8]);
    let place = client.lane_place("a").await.unwrap().unwrap();
    assert_eq!((&*place.edge, place.lane, place.position_m.round()), ("A0B0", 0, 120.0));
    client.resume("a").await.unwrap();
    assert_eq!(speeds_of_a(&mut client, 5).await[4], 10.0);
}

#[tokio::test]
async fn the_route_ahead_shrinks_and_follows_a_new_target() {
    let (_town, mut client) = two_cars().await;
    assert_eq!(client.lane_place("a").await.unwrap(), Some(LanePlace::new("A0B0", 0, 50.0)));
    assert_eq!(client.lane_place("late").await.unwrap(), None);
    assert_eq!(client.route_ahead("late").await.unwrap(), EAST_THEN_NORTH);
    speeds_of_a(&mut client, 20).await;
    assert_eq!(client.route_ahead("a").await.unwrap(), EAST_THEN_NORTH[1..]);
    client.change_target("a", "C1B1").await.unwrap();
    assert_eq!(client.route_ahead("a").await.unwrap(), ["B0C0", "C0C1", "C1B1"]);
}

#[tokio::test]
async fn travel_times_steer_rerouting_for_all_or_for_one() {
    let (_town, mut client) = two_cars().await;
    client.set_travel_time("C0C1", Time::from_secs(1000.0)).await.unwrap();
    client.set_travel_time_for("ü", "C0C1", Time::from_secs(1.0)).await.unwrap();
    assert_eq!(client.route_ahead("a").await.unwrap(), EAST_THEN_NORTH);
    for (vehicle, route) in [("a", NORTH_THEN_EAST), ("ü", EAST_THEN_NORTH)] {
        client.reroute(vehicle).await.unwrap();
        assert_eq!(client.route_ahead(vehicle).await.unwrap(), route);
    }
}

#[tokio::test]
async fn a_colour_shows_in_sumos_route_output() {
    let town = Town::new(r#"<trip id="a" depart="0" from="A0B0" to="A0B0"/>"#, "");
    let mut client = town.launch().args(["--vehroute-output", "r.xml"]).start().await.unwrap();
    client.step().await.unwrap();
    client.set_colour("a", [1, 2, 3, 4]).await.unwrap();
    while !client.is_over() {
        client.step().await.unwrap();
    }
    client.close().await.unwrap();
    let routes = std::fs::read_to_string(town.out_dir().join("sumo/r.xml")).unwrap();
    assert!(routes.contains(r#"color="1,2,3,4""#), "{routes}");
}

#[tokio::test]
async fn refusals_and_senseless_numbers_leave_the_client_usable() {
    let (_town, mut client) = two_cars().await;
    // More than it takes to fill the pipe to which SUMO logs them.
    for _ in 0..1500 {
        let error = client.lane_place("nobody").await.unwrap_err();
        assert!(error.is::<Refused>() && error.to_string().contains("'nobody'"), "{error}");
    }
    for speed in [f64::NAN, -1.0, f64::INFINITY] {
        let error = client.set_speed("a", Some(speed)).await.unwrap_err();
        assert!(error.to_string().contains("the speed must be"), "{error}");
    }
    let before = client.vehicles().await.unwrap();
    assert_eq!(client.vehicles_then_step().await.unwrap(), before);
    let after = client.vehicles().await.unwrap();
    assert!((after[0].position.x - before[0].position.x - 10.0).abs() < 1e-9);
    client.close().await.unwrap();
}
