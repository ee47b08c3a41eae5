//! Connecting to SUMO, stepping it and closing it.

use super::codec::{Decoded, Fault, Reply, Request, command, malformed, variable};
use super::{Connection, within};
use crate::base::Time;
use anyhow::{Context, Result, ensure};
use std::io::ErrorKind;
use std::time::{Duration, Instant};
use tokio::net::TcpStream;

/// SUMO 1.0, which changed times from whole milliseconds to seconds.
const OLDEST_API: i32 = 18;
/// SUMO 1.28. Newer ones are tried, since the commands used here have not changed since 1.0.
const NEWEST_KNOWN_API: i32 = 22;
/// Allows for a SUMO that was started in the background just before.
const ATTACH_PATIENCE: Duration = Duration::from_secs(3);

/// A connection to one SUMO. Get it from [`Client::connect`] or [`Launch::start`](super::Launch::start).
///
/// After an error other than [`Refused`](super::Refused), or after a call was dropped before it
/// completed, further calls fail. Dropping the client ends a SUMO that it launched, which can
/// block for a few seconds; [`Client::close`] does not block.
#[derive(Debug)]
pub struct Client {
    pub(crate) connection: Connection,
    api_version: i32,
    sumo_version: String,
    step_length: Time,
    pub(crate) end: Option<Time>,
    pub(super) progress: Progress,
}

/// What our two subscriptions deliver with every step.
#[derive(Debug)]
pub(super) struct Progress {
    pub time: Time,
    /// Vehicles and persons that are under way or still to come.
    expected: i32,
    pub vehicle_ids: Vec<String>,
}

impl Client {
    /// Attaches to a SUMO that was started with `--remote-port`. `address` is `HOST:PORT`.
    ///
    /// `timeout` limits the wait for each reply, and ten times as long is allowed until the first
    /// step is done. `None` waits for ever, which suits a `sumo-gui` that a user may pause.
    pub async fn connect(address: &str, timeout: Option<Duration>) -> Result<Self> {
        let start = Instant::now();
        let stream = loop {
            match within(timeout, TcpStream::connect(address)).await {
                Err(error)
                    if error.kind() == ErrorKind::ConnectionRefused
                        && start.elapsed() < ATTACH_PATIENCE =>
                {
                    tokio::time::sleep(Duration::from_millis(20)).await;
                }
                result => break result,
            }
        };
        let stream = stream.with_context(|| {
            format!("cannot reach a SUMO at {address} (HOST:PORT of its --remote-port)")
        })?;
        Self::greet(Connection::new(stream, None, timeout)?).await
    }

    pub(crate) async fn greet(mut connection: Connection) -> Result<Self> {
        let version = |reply: &mut Reply| {
            reply.version().map(|(api, name)| (api, crate::input::excerpt(name).into_owned()))
        };
        let (api_version, name) =
            connection.exchange(Request::new().bare(command::VERSION), version).await?;
        connection.peer = format!("{name} (TraCI API {api_version}");
        if !(OLDEST_API..=NEWEST_KNOWN_API).contains(&api_version) {
            connection.peer += &format!("; roadcast knows APIs {OLDEST_API} to {NEWEST_KNOWN_API}");
        }
        connection.peer.push(')');
        ensure!(api_version >= OLDEST_API, "{} is too old: use SUMO 1.0 or later", connection.peer);

        let mut request = Request::new();
        request
            .subscribe(command::SUBSCRIBE_SIMULATION, &[variable::TIME, variable::EXPECTED])
            .subscribe(command::SUBSCRIBE_VEHICLE, &[variable::ID_LIST])
            .get(command::GET_SIMULATION, variable::STEP_LENGTH, "")
            .get(command::GET_SIMULATION, variable::END, "");
        let (progress, step_length, end) = connection.exchange(&mut request, read_setup).await?;
        let sumo_version = name.trim_start_matches("SUMO ").to_owned();
        Ok(Self { connection, api_version, sumo_version, step_length, end, progress })
    }

    /// SUMO's release, such as `1.15.0`.
    pub fn sumo_version(&self) -> &str {
        &self.sumo_version
    }

    /// The version of the protocol that SUMO speaks: 20 for SUMO 1.15, 22 for 1.28.
    pub fn api_version(&self) -> i32 {
        self.api_version
    }

    /// How far each step moves the clock.
    pub fn step_length(&self) -> Time {
        self.step_length
    }

    /// SUMO's `end` option. SUMO ignores it while a client steps; [`Client::is_over`] does not.
    pub fn end(&self) -> Option<Time> {
        self.end
    }

    /// The time at which the next step begins. SUMO's output files stamp the present state with
    /// this time minus [`Client::step_length`].
    pub fn time(&self) -> Time {
        self.progress.time
    }

    /// Whether SUMO would stop here if it ran alone: at its `end`, or, without one, when nobody
    /// is under way or still to come.
    pub fn is_over(&self) -> bool {
        match self.end {
            Some(end) => self.progress.time >= end,
            None => self.progress.expected <= 0 && !self.connection.is_loading,
        }
    }

    /// Advances the simulation by one step.
    pub async fn step(&mut self) -> Result<()> {
        let progress = self.connection.exchange(Request::new().step(), read_step).await?;
        self.advance_to(progress)
    }

    pub(super) fn advance_to(&mut self, progress: Progress) -> Result<()> {
        ensure!(progress.time > self.progress.time, "SUMO's clock did not advance in a step");
        self.progress = progress;
        self.connection.is_loading = false;
        Ok(())
    }

    /// Ends the simulation. A SUMO that was launched has completed its files when this returns.
    pub async fn close(self) -> Result<()> {
        self.connection.close().await
    }
}

pub(super) fn read_setup(reply: &mut Reply) -> Decoded<(Progress, Time, Option<Time>)> {
    let progress = read_progress(reply, Reply::status)?;
    let mut seconds = |variable| reply.answer(command::GET_SIMULATION, variable, "")?.double();
    let step_length = time_from(seconds(variable::STEP_LENGTH)?)?;
    if step_length <= Time::ZERO {
        return malformed("the step length is not positive");
    }
    let end = match seconds(variable::END) {
        Ok(end) if end >= 0.0 => Some(Time::from_secs(end)),
        // Older releases do not know the variable.
        Ok(_) | Err(Fault::Refused(_)) => None,
        Err(fault) => return Err(fault),
    };
    Ok((progress, step_length, end))
}

pub(super) fn read_step(reply: &mut Reply) -> Decoded<Progress> {
    reply.status(command::STEP)?;
    match reply.count(1)? {
        2 => read_progress(reply, |_, _| Ok(())),
        count => malformed(format!("a step brought {count} subscriptions' results, not 2")),
    }
}

/// `lead_in` reads what comes before each subscription's result.
fn read_progress<'a>(
    reply: &mut Reply<'a>,
    lead_in: impl Fn(&mut Reply<'a>, u8) -> Decoded<()>,
) -> Decoded<Progress> {
    let mut result_of = |command| {
        lead_in(reply, command)?;
        reply.subscription(command)
    };
    let mut simulation = result_of(command::SUBSCRIBE_SIMULATION)?;
    let time = time_from(simulation.variable(variable::TIME)?.double()?)?;
    let expected = simulation.variable(variable::EXPECTED)?.int()?;
    let vehicle_ids =
        result_of(command::SUBSCRIBE_VEHICLE)?.variable(variable::ID_LIST)?.texts()?;
    Ok(Progress { time, expected, vehicle_ids })
}

/// SUMO counts in whole milliseconds.
fn time_from(seconds: f64) -> Decoded<Time> {
    if seconds.abs() >= Time::NEVER.secs() {
        return malformed(format!("the time {seconds:e} s is beyond the limit of 36 years"));
    }
    Ok(Time::from_millis((seconds * 1e3).round() as i64))
}
