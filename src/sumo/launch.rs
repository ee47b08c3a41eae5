//! Starts a SUMO of our own and connects to it.

use super::config::{SumoConfig, main_name};
use super::installation::Installation;
use super::outputs::{Redirection, last_part};
use super::trips::TripFile;
use crate::base::bad_input;
use crate::traci::{Client, Connection, LOADING_ALLOWANCE, Process, within};
use anyhow::{Context, Result};
use socket2::{Domain, Socket, Type};
use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;
use tokio::net::TcpStream;

const THREE_D_VIEW: &str = "osg-view";

/// How to run a SUMO configuration. See the [module's example](super).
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
        const UNFINISHED: &str = "tripinfo-output.write-unfinished";
        let own = value_of("tripinfo-output", Some(&self.config), &self.args)?;
        let own = own.filter(|name| name.ends_with(".xml") || name.ends_with(".xml.gz"));
        let name = own.as_deref().map_or("tripinfo.xml", last_part).to_owned();
        if own.is_none() {
            self.args.push(format!("--tripinfo-output={name}"));
        }
        if !self.user_sets(UNFINISHED) {
            self.args.push(format!("--{UNFINISHED}=true"));
        }
        let folder = self.out_dir.join("sumo");
        Ok((self, TripFile { folder, separator: None }))
    }

    /// Starts SUMO and waits until it has loaded. If SUMO fails, the error quotes it.
    pub async fn start(&self) -> Result<Client> {
        let config = SumoConfig::read(&self.config)?;
        let outputs = Redirection::new(&config, &self.out_dir.join("sumo"))?;
        let (reservation, address) = reserve_port().context("cannot find a free port for SUMO")?;
        let command = self.command(&config, &outputs, address.port())?;
        let log = self.out_dir.join("sumo.log");
        let mut process = Process::spawn(command, &log, move |said| outputs.without_detour(said))?;

        let timeout = (!self.gui).then_some(self.timeout);
        let loading = timeout.map(|timeout| timeout.saturating_mul(LOADING_ALLOWANCE));
        let stream = tokio::select! {
            ending = process.ending() => return Err(ending?.into_error()),
            stream = within(loading, connect_once_listening(address)) => stream,
        };
        let stream = stream.with_context(|| format!("SUMO did not open its port {address}"))?;
        drop(reservation);
        process.is_connected = true;
        let mut client = Client::greet(Connection::new(stream, Some(process), timeout)?).await?;
        if !self.user_sets("end") {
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
        defaults.extend(outputs.options.iter().map(|(option, value)| (&**option, &**value)));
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
        for (option, value) in defaults {
            // SUMO refuses an option given twice: right for the prefix, which must remain ours.
            if option == "output-prefix" || !self.user_sets(option) {
                command.arg(format!("--{option}={value}"));
            }
        }
        command.args(&self.args);
        Ok(command)
    }

    fn user_sets(&self, option: &str) -> bool {
        place_of(option, &self.args).is_some()
    }
}

fn place_of(option: &str, args: &[String]) -> Option<usize> {
    args.iter().position(|arg| {
        let name = arg.trim_start_matches('-').split('=').next().unwrap_or_default();
        arg.starts_with('-') && main_name(name) == option
    })
}

/// An option's value from the arguments, or else from the configuration.
fn value_of(option: &str, config: Option<&Path>, args: &[String]) -> Result<Option<String>> {
    let Some(place) = place_of(option, args) else {
        let config = config.map(SumoConfig::read).transpose()?;
        return Ok(config.and_then(|mut config| config.options.remove(option)));
    };
    let joined = args[place].split_once('=').map(|(_, value)| value);
    let next = args.get(place + 1).filter(|arg| !arg.starts_with('-'));
    Ok(Some(joined.or(next.map(String::as_str)).unwrap_or("true").to_owned()))
}

/// Whether SUMO would run its mesoscopic model.
pub(crate) fn is_mesoscopic(config: Option<&Path>, args: &[String]) -> Result<bool> {
    let is_off = |value: &str| ["false", "f", "no", "off", "0", "-"].contains(&value);
    Ok(value_of("mesosim", config, args)?.is_some_and(|value| !is_off(&value.to_lowercase())))
}

fn sumo_seed(seed: u64) -> i32 {
    // Fibonacci hashing, so that seeds 2³¹ apart do not give the same traffic.
    i32::try_from(seed).unwrap_or((seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 33) as i32)
}

/// While the socket stays bound, the system gives its port to nobody who asks for any free one.
/// As it does not listen, SUMO can still bind the port by number.
pub(super) fn reserve_port() -> Result<(Socket, SocketAddr)> {
    let socket = Socket::new(Domain::IPV4, Type::STREAM, None)?;
    socket.set_reuse_address(true)?;
    socket.bind(&SocketAddr::from((Ipv4Addr::LOCALHOST, 0)).into())?;
    let address = socket.local_addr()?.as_socket().context("the socket has no IP address")?;
    Ok((socket, address))
}

/// SUMO gives no sign that it listens, and the first connection is the only one that it takes.
async fn connect_once_listening(address: SocketAddr) -> std::io::Result<TcpStream> {
    loop {
        match TcpStream::connect(address).await {
            Err(error) if error.kind() == std::io::ErrorKind::ConnectionRefused => {
                tokio::time::sleep(Duration::from_millis(5)).await;
            }
            result => return result,
        }
    }
}
