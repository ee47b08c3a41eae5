//! Starts a SUMO of our own and connects to it.

use super::arguments::{Options, is_on, options_in, options_in_force, overridden};
use super::config::{SumoConfig, files_in};
use super::installation::Installation;
use super::outputs::Redirection;
use super::trips::{TripFile, TripRequest};
use super::versions::{blame_newer_network, release};
use crate::base::{bad_input, port::Reservation};
use crate::traci::{Client, Connection, LOADING_ALLOWANCE, Process, within};
use anyhow::{Context, Result};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

const THREE_D_VIEW: &str = "osg-view";

/// How to run a SUMO configuration. See the [module's example](crate::traci).
#[derive(Clone, Debug)]
#[must_use]
pub struct Launch {
    installation: Installation,
    config: PathBuf,
    out_dir: PathBuf,
    args: Vec<String>,
    seed: Option<u64>,
    gui: bool,
    timeout: Duration,
}

impl Launch {
    /// Runs `config`. What SUMO prints goes to `sumo.log` in `out_dir`, and every file that it
    /// writes goes to `sumo/` there, whichever folder the configuration names.
    pub fn new(
        installation: &Installation,
        config: impl Into<PathBuf>,
        out_dir: impl Into<PathBuf>,
    ) -> Self {
        Self {
            installation: installation.clone(),
            config: config.into(),
            out_dir: out_dir.into(),
            args: Vec::new(),
            seed: None,
            gui: false,
            timeout: Duration::from_secs(120),
        }
    }

    /// Adds to SUMO's command line. Input paths count from the configuration's folder.
    pub fn args(mut self, args: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.args.extend(args.into_iter().map(Into::into));
        self
    }

    /// Overrides the configuration's `seed` and `random`. A seed beyond SUMO's 31 bits is hashed.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = Some(seed);
        self
    }

    /// Runs `sumo-gui`, and without a time-out, since its user may pause it.
    pub fn gui(mut self, gui: bool) -> Self {
        self.gui = gui;
        self
    }

    /// Limits the wait for each reply (120 s unless set). Loading gets ten times as long.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout;
        self
    }

    /// The same run with another `out_dir`.
    pub(crate) fn writing_to(self, out_dir: &Path) -> Self {
        Self { out_dir: out_dir.to_owned(), ..self }
    }

    /// Makes SUMO write every trip, finished or not: to the user's file for them, if there is one.
    pub(crate) fn with_trips(mut self) -> Result<(Self, TripFile)> {
        let request = self.trip_request()?;
        self.args = overridden(&self.args, &request.options);
        let file = TripFile { folder: self.out_dir.join("sumo"), separator: request.separator };
        Ok((self, file))
    }

    fn trip_request(&self) -> Result<TripRequest> {
        let has_tables = release(&self.installation.version()?) >= Some((1, 24));
        Ok(TripRequest::new(&self.options()?, has_tables))
    }

    fn options(&self) -> Result<Options> {
        Ok(options_in_force(&SumoConfig::read(&self.config)?, &self.args))
    }

    /// About options that make runs differ, or that [`Self::with_trips`] cannot honour.
    pub(crate) fn warnings(&self, with_trips: bool) -> Result<Vec<String>> {
        let options = self.options()?;
        let is_parallel = |name: &&str| {
            options.get(*name).is_some_and(|count| count.trim().parse().is_ok_and(|n: u32| n > 1))
        };
        let parallel = ["threads", "device.rerouting.threads"].into_iter().filter(is_parallel);
        let mut warnings = Vec::from_iter(parallel.map(|name| {
            format!("with SUMO's option `{name}`, one seed may give other traffic each time; set it to 1")
        }));
        if with_trips {
            warnings.extend(self.trip_request()?.warnings);
        }
        Ok(warnings)
    }

    /// Starts SUMO and waits until it has loaded. If SUMO fails, the error quotes it.
    pub async fn start(&self) -> Result<Client> {
        let config = SumoConfig::read(&self.config)?;
        let options = options_in_force(&config, &self.args);
        let outputs = Redirection::new(&config, &options, &self.out_dir.join("sumo"))?;
        let reservation = Reservation::new().context("cannot find a free port for SUMO")?;
        let address = reservation.address;
        let command = self.command(&config, &outputs, address.port())?;
        let log = self.out_dir.join("sumo.log");
        let net = options.get("net-file").and_then(|list| files_in(list, &config.path).pop());
        let installation = self.installation.clone();
        let tidy = move |said: &str| {
            let net = net.as_ref().filter(|_| said.contains("Error:"));
            let blame =
                net.and_then(|net| blame_newer_network(said, net, &installation.version().ok()?));
            (blame.unwrap_or_else(|| outputs.without_detour(said)), outputs.collect())
        };
        let mut process = Process::spawn(command, &log, tidy)?;

        let timeout = (!self.gui).then_some(self.timeout);
        let loading = timeout.map(|timeout| timeout.saturating_mul(LOADING_ALLOWANCE));
        let stream = tokio::select! {
            ending = process.ending() => return Err(ending?.into_error()),
            stream = within(loading, reservation.connect_once_listening()) => stream,
        };
        let stream = stream.with_context(|| format!("SUMO did not open its port {address}"))?;
        drop(reservation);
        process.is_connected = true;
        let mut client = Client::greet(Connection::new(stream, Some(process), timeout)?).await?;
        if !options_in(&self.args).contains_key("end") {
            // Older releases cannot be asked for it.
            client.end = client.end.or(config.end);
        }
        Ok(client)
    }

    fn command(&self, config: &SumoConfig, outputs: &Redirection, port: u16) -> Result<Command> {
        let name = config.path.file_name().unwrap_or_default();
        if name.to_string_lossy().split(',').any(|part| part != part.trim()) {
            let problem = "SUMO cannot open a file with a space beside a comma in its name";
            return Err(bad_input!("{}: {problem}; rename it", config.path.display()));
        }
        let mut command = self.installation.command(if self.gui { "sumo-gui" } else { "sumo" })?;
        // Given a bare name, SUMO never sees the folder, whose commas it would take for a list's.
        command.current_dir(config.path.with_file_name(""));
        command.args(["--remote-port", &port.to_string(), "--num-clients", "1"]);

        let seed = self.seed.map(|seed| sumo_seed(seed).to_string());
        let mut defaults = vec![("no-step-log", "true")];
        defaults.extend(seed.iter().flat_map(|seed| [("seed", &**seed), ("random", "false")]));
        if self.gui {
            defaults.extend([("start", "true"), ("quit-on-end", "true")]);
            if !config.options.contains_key("error-log") {
                // Otherwise errors show only in its window, which closes with them.
                defaults.push(("error-log", "stderr"));
            }
        }
        if !self.installation.home().join("data/xsd").is_dir() {
            // Without its schemas, SUMO 1.15 rejects valid files.
            defaults.extend(
                ["xml-validation", "xml-validation.net", "xml-validation.routes"]
                    .map(|option| (option, "never")),
            );
        }
        if config.options.contains_key(THREE_D_VIEW) && !self.gui {
            // A SUMO built without that view refuses the file, so it gets the other options singly.
            let skipped = [THREE_D_VIEW, "remote-port", "num-clients"];
            for (option, value) in &config.options {
                if !skipped.contains(&&**option) && defaults.iter().all(|given| given.0 != option) {
                    defaults.push((option, value));
                }
            }
        } else {
            command.arg("-c").arg(Path::new(".").join(name));
        }
        let args = overridden(&self.args, &outputs.options);
        let given = options_in(&args);
        defaults.retain(|(option, _)| !given.contains_key(*option));
        command
            .args(defaults.iter().map(|(option, value)| format!("--{option}={value}")))
            .args(args);
        Ok(command)
    }
}

/// Whether SUMO would run its mesoscopic model.
pub(crate) fn is_mesoscopic(config: Option<&Path>, args: &[String]) -> Result<bool> {
    let config = config.map(SumoConfig::read).transpose()?;
    let options = config.map_or_else(|| options_in(args), |it| options_in_force(&it, args));
    Ok(options.get("mesosim").is_some_and(|switch| is_on(switch)))
}

fn sumo_seed(seed: u64) -> i32 {
    // Fibonacci hashing, so that seeds 2³¹ apart do not give the same traffic.
    i32::try_from(seed).unwrap_or((seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 33) as i32)
}
