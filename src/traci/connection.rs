//! The socket to SUMO: whole messages, time-outs, and what to tell the user when it fails.

use super::Process;
use super::codec::{Decoded, Fault, Reply, Request, body_length, command};
use anyhow::{Context, Result, anyhow, bail};
use bytes::Bytes;
use std::io::{self, ErrorKind};
use std::time::Duration;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

/// SUMO loads the network before its first reply, and routes the first trips in its first step.
pub(crate) const LOADING_ALLOWANCE: u32 = 10;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Turn {
    Ours,
    Sumos,
    /// An exchange failed or was dropped half way, so the stream is at an unknown place.
    Lost,
}

#[derive(Debug)]
pub(crate) struct Connection {
    // Dropped before the process, which then ends by itself and completes its output files.
    stream: TcpStream,
    process: Option<Process>,
    turn: Turn,
    pub timeout: Option<Duration>,
    /// Until the first step is done.
    pub is_loading: bool,
    /// Says what is at the other end, once it has told us.
    pub peer: String,
}

impl Connection {
    pub fn new(
        stream: TcpStream,
        process: Option<Process>,
        timeout: Option<Duration>,
    ) -> Result<Self> {
        stream.set_nodelay(true)?;
        let peer = format!("the server at {}", stream.peer_addr()?);
        Ok(Self { stream, process, turn: Turn::Ours, timeout, is_loading: true, peer })
    }

    pub(super) async fn exchange<T>(
        &mut self,
        request: &mut Request,
        decode: impl FnOnce(&mut Reply) -> Decoded<T>,
    ) -> Result<T> {
        self.send(request).await?;
        self.receive(decode).await
    }

    pub(super) async fn send(&mut self, request: &mut Request) -> Result<()> {
        self.take_turn(Turn::Ours)?;
        if let Err(error) = within(self.limit(), self.stream.write_all(request.framed())).await {
            return Err(self.explain(error).await);
        }
        self.turn = Turn::Sumos;
        Ok(())
    }

    pub(super) async fn receive<T>(
        &mut self,
        decode: impl FnOnce(&mut Reply) -> Decoded<T>,
    ) -> Result<T> {
        self.take_turn(Turn::Sumos)?;
        let body = match within(self.limit(), read_message(&mut self.stream)).await {
            Ok(body) => body,
            Err(error) => return Err(self.explain(error).await),
        };
        match body.and_then(|body| decode(&mut Reply::new(&body))) {
            Err(Fault::Malformed(problem)) => {
                bail!("cannot read the reply of {}: {problem}", self.peer)
            }
            Err(Fault::Refused(refusal)) => {
                self.turn = Turn::Ours;
                Err(refusal.into())
            }
            Ok(decoded) => {
                self.turn = Turn::Ours;
                Ok(decoded)
            }
        }
    }

    /// Tells SUMO to end, and waits until one that we launched has written its files.
    pub async fn close(mut self) -> Result<()> {
        if self.turn == Turn::Sumos {
            self.receive(|_| Ok(())).await?;
        }
        let close = command::CLOSE;
        self.exchange(Request::new().bare(close), |reply| reply.status(close)).await?;
        let limit = self.timeout.map(|timeout| timeout.saturating_mul(LOADING_ALLOWANCE));
        match &mut self.process {
            Some(process) => within(limit, async { Ok(process.ending().await) })
                .await
                .context("SUMO did not exit after it was closed")??
                .into_result(),
            None => Ok(()),
        }
    }

    fn take_turn(&mut self, expected: Turn) -> Result<()> {
        if self.turn != expected {
            bail!("the connection to SUMO is out of step: an earlier call failed or was dropped");
        }
        self.turn = Turn::Lost;
        Ok(())
    }

    fn limit(&self) -> Option<Duration> {
        let factor = if self.is_loading { LOADING_ALLOWANCE } else { 1 };
        self.timeout.map(|timeout| timeout.saturating_mul(factor))
    }

    async fn explain(&mut self, error: io::Error) -> anyhow::Error {
        if let (ErrorKind::TimedOut, Some(limit)) = (error.kind(), self.limit()) {
            if let Some(process) = &mut self.process {
                process.kill();
            }
            return anyhow!(
                "SUMO did not answer within {} s; if it is slow and not frozen, raise the time-out",
                limit.as_secs_f64()
            );
        }
        // SUMO closes the socket first, and only then prints why.
        const LAST_WORDS: Duration = Duration::from_secs(30);
        if let Some(process) = &mut self.process
            && let Ok(Ok(ending)) = tokio::time::timeout(LAST_WORDS, process.ending()).await
        {
            return ending.into_error();
        }
        anyhow!("lost the connection to {}: {error}", self.peer)
    }
}

pub(crate) async fn within<T>(
    limit: Option<Duration>,
    work: impl Future<Output = io::Result<T>>,
) -> io::Result<T> {
    match limit {
        Some(limit) => tokio::time::timeout(limit, work).await?,
        None => work.await,
    }
}

/// Memory grows with the bytes that arrive, not with the length that the message claims.
async fn read_message(stream: &mut TcpStream) -> io::Result<Decoded<Bytes>> {
    let mut header = [0; 4];
    stream.read_exact(&mut header).await?;
    let length = match body_length(header) {
        Ok(length) => length,
        Err(fault) => return Ok(Err(fault)),
    };
    let mut body = Vec::with_capacity(length.min(1 << 20));
    let arrived = stream.take(length as u64).read_to_end(&mut body).await?;
    if arrived < length {
        let problem = format!("its reply was cut off after {arrived} of {length} bytes");
        return Err(io::Error::new(ErrorKind::UnexpectedEof, problem));
    }
    Ok(Ok(body.into()))
}
