//! Starting SUMO, and every way in which that or SUMO can go wrong.

use super::{FLOW, Town};
use crate::error::is_bad_input;
use crate::sim::Time;
use crate::traci::{Client, Launch, Vehicle};
use std::time::Duration;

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
    let (_reservation, address) = crate::traci::launch::reserve_port().unwrap();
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

/// These find SUMO among the running processes, and rely on Linux's parent-death signal.
#[cfg(target_os = "linux")]
mod processes {
    use super::*;
    use crate::mobility::{LiveSource, LiveSumo, Mobility};
    use std::io::{BufRead, BufReader};
    use std::process::Stdio;

    const ENDLESS: &str = r#"<end value="1e8"/><fcd-output value="fcd.xml"/>"#;

    /// The SUMO that runs in this town's own temporary folder.
    fn sumo_of(town: &Town) -> Option<libc::pid_t> {
        let folder = town.folder().canonicalize().unwrap();
        let mut processes = std::fs::read_dir("/proc").unwrap().flatten();
        let found = processes.find(|p| p.path().join("cwd").read_link().is_ok_and(|d| d == folder));
        found?.file_name().to_str()?.parse().ok()
    }

    fn signal(pid: libc::pid_t, signal: libc::c_int) {
        // SAFETY: `kill` takes no pointers.
        assert_eq!(unsafe { libc::kill(pid, signal) }, 0);
    }

    fn assert_no_sumo_stays(town: &Town) {
        let is_gone = |_| {
            std::thread::sleep(Duration::from_millis(10));
            sumo_of(town).is_none()
        };
        assert!((0..6000).any(is_gone), "SUMO was left running");
    }

    #[tokio::test]
    async fn a_killed_sumo_is_reported_and_is_not_the_users_fault() {
        let town = Town::new(FLOW, "");
        let mut client = town.launch().start().await.unwrap();
        signal(sumo_of(&town).unwrap(), libc::SIGKILL);
        let error = client.step().await.unwrap_err();
        assert!(!is_bad_input(&error) && error.to_string().contains("SIGKILL"), "{error}");
        assert!(client.close().await.is_err());
    }

    #[tokio::test]
    async fn a_frozen_sumo_times_out_and_is_removed() {
        let town = Town::new(FLOW, "");
        let mut client = town.launch().start().await.unwrap();
        client.step().await.unwrap();
        client.connection.timeout = Some(Duration::from_millis(100));
        signal(sumo_of(&town).unwrap(), libc::SIGSTOP);
        let error = client.step().await.unwrap_err();
        assert!(!is_bad_input(&error) && error.to_string().contains("within 0.1 s"), "{error}");
        assert_no_sumo_stays(&town);
    }

    #[test]
    fn sumo_outlives_the_thread_that_launched_it_but_not_its_client() {
        let town = Town::new(FLOW, ENDLESS);
        let source = LiveSource::Launch(town.launch());
        let start = move || LiveSumo::start(&source, false).unwrap();
        let mut live = std::thread::spawn(start).join().unwrap();
        assert!(live.next_snapshot().unwrap().is_some());
        assert!(sumo_of(&town).is_some());
        drop(live);
        assert_no_sumo_stays(&town);
    }

    /// Runs itself again as the process to be signalled. Its SUMO is frozen, so that neither a
    /// reply nor the closing of the socket can be what ends the two.
    #[test]
    fn no_signal_leaves_a_sumo_behind() {
        const ROLE: &str = "ROADCAST_TEST_CONFIG";
        if let Some(config) = std::env::var_os(ROLE).map(std::path::PathBuf::from) {
            crate::interrupt::install();
            let sumo = crate::traci::Installation::find(None).unwrap();
            let launch = Launch::new(&sumo, &config, config.with_file_name("out"));
            let mut live = LiveSumo::start(&LiveSource::Launch(launch), false).unwrap();
            eprintln!("started");
            let error = std::iter::repeat_with(|| live.next_snapshot()).find_map(Result::err);
            return eprintln!("{}", error.unwrap());
        }
        let town = Town::new(FLOW, ENDLESS);
        for sent in [libc::SIGINT, libc::SIGTERM, libc::SIGKILL] {
            let mut command = crate::traci::child::tethered(std::env::current_exe().unwrap());
            command.args(["no_signal_leaves_a_sumo_behind", "--nocapture"]).env(ROLE, &town.config);
            let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
            let mut said = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
            assert_eq!(said.next().unwrap(), "started");
            signal(sumo_of(&town).unwrap(), libc::SIGSTOP);
            signal(child.id() as libc::pid_t, sent);
            assert_eq!(said.next().as_deref(), (sent != libc::SIGKILL).then_some("interrupted"));
            child.wait().unwrap();
            assert_no_sumo_stays(&town);
        }
    }
}
