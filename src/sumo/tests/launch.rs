//! Starting SUMO, and every way in which that or SUMO can go wrong.

use super::{FLOW, Town};
use crate::base::{Time, error::is_bad_input};
use crate::sumo::Launch;
use crate::traci::{Client, Vehicle};

async fn first_error(town: &Town, args: &[&str]) -> anyhow::Error {
    let run = async {
        let mut client = town.launch().args(args.iter().copied()).start().await?;
        while !client.is_over() {
            client.step().await?;
        }
        client.close().await
    };
    run.await.unwrap_err()
}

async fn vehicles_after_ten_steps(mut client: Client) -> Vec<Vehicle> {
    for _ in 0..10 {
        client.step().await.unwrap();
    }
    let vehicles = client.vehicles().await.unwrap();
    client.close().await.unwrap();
    vehicles
}

#[tokio::test]
async fn thirty_two_launches_at_once_each_reach_their_own_sumo() {
    let town = Town::new(FLOW, r#"<remote-port value="8813"/><num-clients value="2"/>"#);
    let mut runs = tokio::task::JoinSet::new();
    for end in 1..=32 {
        let launch = Launch::new(&town.sumo, &town.config, town.out_dir().join(end.to_string()));
        runs.spawn(async move {
            let client = launch.args([format!("--end={end}")]).start().await.unwrap();
            assert_eq!(client.end(), Some(Time::from_millis(end * 1000)));
            client.close().await.unwrap();
        });
    }
    assert_eq!(runs.join_all().await.len(), 32);
}

#[tokio::test]
async fn the_seed_decides_the_traffic_even_if_the_configuration_says_random() {
    let town = Town::new(FLOW, r#"<random value="true"/><seed value="5"/>"#);
    let mut traffic = Vec::new();
    for seed in [1, 1, 2, (1 << 32) + 1] {
        let client = town.launch().seed(seed).start().await.unwrap();
        assert_eq!(client.sumo_version(), town.sumo.version().unwrap());
        traffic.push(vehicles_after_ten_steps(client).await);
    }
    assert_eq!(traffic[0], traffic[1]);
    assert_ne!(traffic[0], traffic[2]);
    assert_ne!(traffic[0], traffic[3]);
}

#[tokio::test]
async fn a_client_attaches_to_a_sumo_that_someone_else_started() {
    let town = Town::new(FLOW, "");
    let reservation = crate::base::port::Reservation::new().unwrap();
    let address = reservation.address;
    let mut command = town.sumo.command("sumo").unwrap();
    command.arg("-c").arg(&town.config).arg(format!("--remote-port={}", address.port()));
    let mut sumo = command.arg("--no-step-log").spawn().unwrap();
    // On a busy machine, SUMO may take longer to listen than one call waits.
    let client = loop {
        match Client::connect(&address.to_string(), None).await {
            Ok(client) => break client,
            Err(error) => assert_eq!(sumo.try_wait().unwrap(), None, "{error}"),
        }
    };
    let launched = town.launch().start().await.unwrap();
    assert_eq!(vehicles_after_ten_steps(client).await, vehicles_after_ten_steps(launched).await);
    assert!(sumo.wait().unwrap().success());
}

#[tokio::test]
async fn faults_in_the_users_files_are_bad_input_in_sumos_own_words() {
    let broken_later = r#"<vehicle id="v" depart="30"><route edges="A0B0 C1C2"/></vehicle>"#;
    let town = Town::new(&format!("{FLOW}{broken_later}"), "");
    let loops = r#"<additional><edgeData id="e" file="absent/e.xml"/></additional>"#;
    town.write("loops.xml", loops);
    let cases: [(&[&str], &str); 4] = [
        (&["--no-such-option"], "no-such-option"),
        (&["-n", "gone.net.xml"], "gone.net.xml"),
        (&["-a", "loops.xml"], "'absent/e.xml'"),
        (&[], "Vehicle 'v' has no valid route"),
    ];
    for (args, words) in cases {
        let error = first_error(&town, args).await;
        assert!(is_bad_input(&error) && error.to_string().contains(words), "{error}");
    }
}
