//! Vehicles that each follow waypoints of their own, played back as snapshots of all.

use super::spool::{Record, Span, Spool};
use crate::base::{Time, Vec2};
use crate::mobility::{Mobility, Roster, Snapshot};
use anyhow::Result;
use bytes::{Buf, BufMut};
use std::rc::Rc;

/// How many of its waypoints each vehicle on the road holds in memory.
const READ_AHEAD: usize = 32;

/// A vehicle moves steadily from each to the next, and stays at the last.
#[derive(Clone, Copy, Debug)]
pub(super) struct Waypoint {
    pub time: Time,
    pub position: Vec2,
    /// On the way here. `None` leaves it to the snapshots.
    pub speed_mps: Option<f64>,
    pub arrival: Arrival,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Arrival {
    Driven,
    Jumped,
    /// The vehicle is in no snapshot after the waypoint before this one, and there is a snapshot
    /// by this one's time. Another waypoint brings it back.
    Gone,
}

impl Waypoint {
    pub fn driven(time: Time, position: Vec2) -> Self {
        Self { time, position, speed_mps: None, arrival: Arrival::Driven }
    }

    /// The position at `now` on the line to `next`, which is later than `self`.
    pub fn towards(self, next: Option<Self>, now: Time) -> Vec2 {
        let Some(next) = next else { return self.position };
        let share = (now - self.time).secs() / (next.time - self.time).secs();
        self.position + (next.position - self.position) * share
    }
}

impl Record for Waypoint {
    const BYTES: usize = 33;

    fn put(&self, bytes: &mut Vec<u8>) {
        bytes.put_i64_ne(self.time.nanos());
        for number in [self.position.x, self.position.y, self.speed_mps.unwrap_or(f64::NAN)] {
            bytes.put_f64_ne(number);
        }
        bytes.put_u8(self.arrival as u8);
    }

    fn take(bytes: &mut &[u8]) -> Self {
        Self {
            time: Time::from_nanos(bytes.get_i64_ne()),
            position: Vec2::new(bytes.get_f64_ne(), bytes.get_f64_ne()),
            speed_mps: Some(bytes.get_f64_ne()).filter(|speed| !speed.is_nan()),
            arrival: [Arrival::Driven, Arrival::Jumped, Arrival::Gone][usize::from(bytes.get_u8())],
        }
    }
}

/// There is a snapshot at `begin` and at every waypoint, but no sooner than `step` after the last.
#[derive(Clone, Copy)]
pub(super) struct Schedule {
    pub begin: Time,
    pub step: Time,
    pub end: End,
}

#[derive(Clone, Copy)]
pub(super) enum End {
    At(Time),
    /// At the last waypoint, or at this time if it is later.
    NotBefore(Time),
}

#[derive(Default)]
pub(super) struct TrackWriter {
    tracks: Vec<Track>,
    waypoints: Spool,
}

pub(super) struct Tracks {
    /// By `begins`.
    tracks: Vec<Track>,
    waypoints: Spool,
    schedule: Schedule,
}

struct Track {
    name: Box<str>,
    class: Option<&'static str>,
    begins: Time,
    waypoints: Span,
}

impl TrackWriter {
    /// `points` are in order of time.
    pub fn add(
        &mut self,
        name: Box<str>,
        class: Option<&'static str>,
        points: Vec<Waypoint>,
    ) -> Result<()> {
        let Some(begins) = points.first().map(|point| point.time) else { return Ok(()) };
        self.tracks.push(Track { name, class, begins, waypoints: self.waypoints.store(points)? });
        Ok(())
    }

    pub fn finish(self, schedule: Schedule) -> Tracks {
        let Self { mut tracks, waypoints } = self;
        tracks.sort_by_key(|track| track.begins);
        Tracks { tracks, waypoints, schedule }
    }
}

pub(super) struct Playback {
    tracks: Rc<Tracks>,
    /// How many tracks have begun.
    begun: usize,
    cursors: Vec<Cursor>,
    next_time: Option<Time>,
    roster: Roster,
}

impl Playback {
    pub fn new(tracks: Rc<Tracks>) -> Self {
        let next_time = Some(tracks.schedule.begin);
        Self { tracks, begun: 0, cursors: Vec::new(), next_time, roster: Roster::default() }
    }

    fn time_after(&self, now: Time) -> Option<Time> {
        let Schedule { step, end, .. } = self.tracks.schedule;
        let waypoints = self.cursors.iter().filter_map(|cursor| Some(cursor.next()?.time));
        let newcomer = self.tracks.tracks.get(self.begun).map(|track| track.begins);
        let (End::At(last) | End::NotBefore(last)) = end;
        let change = waypoints.chain(newcomer).chain((last > now).then_some(last)).min()?;
        let next = change.max(now + step);
        match end {
            End::At(last) => (last > now).then_some(next.min(last)),
            End::NotBefore(_) => Some(next),
        }
    }
}

impl Mobility for Playback {
    fn next_snapshot(&mut self) -> Result<Option<Snapshot>> {
        let Some(now) = self.next_time else { return Ok(None) };
        let Tracks { tracks, waypoints, .. } = &*self.tracks;
        while let Some(track) = tracks.get(self.begun).filter(|track| track.begins <= now) {
            let (ahead, unread) = (Vec::new(), track.waypoints);
            let mut cursor = Cursor { track: self.begun, reached: None, ahead, unread };
            cursor.pass_one(waypoints)?;
            self.cursors.push(cursor);
            self.begun += 1;
        }
        for cursor in &mut self.cursors {
            if let Some(here) = cursor.advance(now, waypoints)? {
                let Track { name, class, .. } = &tracks[cursor.track];
                let (class, jumped) =
                    (|| class.map(str::to_owned), here.arrival == Arrival::Jumped);
                self.roster.add_with_jump(name, class, here.position, here.speed_mps, Some(jumped));
            }
        }
        self.cursors.retain(|cursor| cursor.reached.or(cursor.next()).is_some());
        self.next_time = self.time_after(now);
        self.roster.snapshot(now).map(Some)
    }
}

/// How far a vehicle has come on its track.
struct Cursor {
    track: usize,
    /// `None` while the vehicle is away.
    reached: Option<Waypoint>,
    /// Latest first. Empty only at the end of the track.
    ahead: Vec<Waypoint>,
    unread: Span,
}

impl Cursor {
    fn next(&self) -> Option<Waypoint> {
        self.ahead.last().copied()
    }

    fn pass_one(&mut self, waypoints: &Spool) -> Result<()> {
        self.reached = self.ahead.pop().filter(|point| point.arrival != Arrival::Gone);
        if self.ahead.is_empty() {
            self.ahead = waypoints.take(&mut self.unread, READ_AHEAD)?;
            self.ahead.reverse();
        }
        Ok(())
    }

    /// Where the vehicle is, and whether it has driven there since the last call.
    fn advance(&mut self, now: Time, waypoints: &Spool) -> Result<Option<Waypoint>> {
        let mut arrival = Arrival::Driven;
        while let Some(next) = self.next() {
            let has_left = next.arrival == Arrival::Gone
                && self.reached.is_some_and(|reached| reached.time < now);
            if next.time > now && !has_left {
                break;
            }
            if next.arrival != Arrival::Driven {
                arrival = Arrival::Jumped;
            }
            self.pass_one(waypoints)?;
        }
        Ok(self.reached.map(|reached| {
            let next = self.next().filter(|_| reached.time < now);
            let (position, speed_mps) =
                (reached.towards(next, now), next.unwrap_or(reached).speed_mps);
            Waypoint { time: now, position, speed_mps, arrival }
        }))
    }
}
