//! Tells where a vehicle was from where its receiver wrongly put it.

use crate::base::{Time, Vec2};
use crate::mobility::trace::spool::Record;
use bytes::{Buf, BufMut};

/// No road vehicle is faster.
const TOP_SPEED_MPS: f64 = 105.0;
/// Nor does one keep this up on the way out and on the way back.
const OUT_AND_BACK_MPS: f64 = 45.0;
/// The ordinary error of a fix.
const NOISE_M: f64 = 20.0;
/// A vehicle that stays somewhere for more fixes is taken to be there.
const LONGEST_STRAY: usize = 5;

/// One row of a log.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fix {
    pub time: Time,
    pub position: Vec2,
    pub speed_mps: Option<f64>,
    pub line: u64,
}

impl Fix {
    pub fn seconds_to(&self, later: &Self) -> f64 {
        (later.time - self.time).secs()
    }

    pub fn speed_to_mps(&self, later: &Self) -> f64 {
        self.position.distance(later.position) / self.seconds_to(later)
    }

    fn is_within(&self, speed_mps: f64, later: &Self) -> bool {
        self.position.distance(later.position) <= NOISE_M + speed_mps * self.seconds_to(later)
    }

    fn reaches(&self, later: &Self) -> bool {
        self.is_within(TOP_SPEED_MPS, later)
    }
}

impl Record for Fix {
    const BYTES: usize = 40;

    fn put(&self, bytes: &mut Vec<u8>) {
        bytes.put_i64_ne(self.time.nanos());
        for number in [self.position.x, self.position.y, self.speed_mps.unwrap_or(f64::NAN)] {
            bytes.put_f64_ne(number);
        }
        bytes.put_u64_ne(self.line);
    }

    fn take(bytes: &mut &[u8]) -> Self {
        Self {
            time: Time::from_nanos(bytes.get_i64_ne()),
            position: Vec2::new(bytes.get_f64_ne(), bytes.get_f64_ne()),
            speed_mps: Some(bytes.get_f64_ne()).filter(|speed| !speed.is_nan()),
            line: bytes.get_u64_ne(),
        }
    }
}

/// How many rows have some fault, and the line of the first.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    pub count: u64,
    pub first_line: u64,
}

impl Tally {
    pub fn add(&mut self, line: u64) {
        self.first_line = if self.count == 0 { line } else { self.first_line.min(line) };
        self.count += 1;
    }
}

/// The rows that were left out.
#[derive(Default)]
pub(super) struct BadFixes {
    pub missing: Tally,
    pub strays: Tally,
    pub repeats: Tally,
}

impl BadFixes {
    /// One vehicle's fixes in order of time, and one for each time. The error is a second place
    /// at one time, where neither is a stray.
    pub fn remove_from(&mut self, mut fixes: Vec<Fix>) -> Result<Vec<Fix>, Fix> {
        fixes.sort_by_key(|fix| fix.time);
        fixes.dedup_by(|fix, kept| {
            // A clock that shows whole seconds gives several fixes one time.
            let apart_m = fix.position.distance(kept.position);
            let is_repeat = fix.time == kept.time && apart_m <= NOISE_M + TOP_SPEED_MPS;
            if is_repeat && apart_m > 0.0 {
                self.repeats.add(fix.line);
            }
            is_repeat
        });
        let mut fixes = self.without_strays(&fixes);
        self.remove_spikes(&mut fixes);
        match fixes.windows(2).find(|pair| pair[0].time == pair[1].time) {
            Some(pair) => Err(pair[1]),
            None => Ok(fixes),
        }
    }

    /// Cuts the track wherever no vehicle could follow it, and drops the short pieces that the
    /// track goes on without.
    fn without_strays(&mut self, fixes: &[Fix]) -> Vec<Fix> {
        let pieces: Vec<_> = fixes.chunk_by(Fix::reaches).collect();
        let (mut kept, mut unbroken) = (Vec::<Fix>::with_capacity(fixes.len()), 0);
        for (at, piece) in pieces.iter().enumerate() {
            let mut later = pieces[at + 1..].iter().take(LONGEST_STRAY);
            let continues = kept.last().is_some_and(|last| last.reaches(&piece[0]));
            let is_stray = !continues
                && piece.len() <= LONGEST_STRAY
                && match kept.last() {
                    None => later
                        .find(|other| other.len() > piece.len())
                        .is_some_and(|longer| !piece[piece.len() - 1].reaches(&longer[0])),
                    Some(_) if at + 1 == pieces.len() => unbroken > piece.len(),
                    Some(last) => later.any(|other| last.reaches(&other[0])),
                };
            if is_stray {
                piece.iter().for_each(|fix| self.strays.add(fix.line));
            } else {
                unbroken = piece.len() + if continues { unbroken } else { 0 };
                kept.extend_from_slice(piece);
            }
        }
        kept
    }

    /// Drops each fix that the track races to and straight back from.
    fn remove_spikes(&mut self, fixes: &mut Vec<Fix>) {
        let mut kept: Vec<Fix> = Vec::with_capacity(fixes.len());
        for (at, fix) in fixes.iter().enumerate() {
            let is_spike = kept.last().zip(fixes.get(at + 1)).is_some_and(|(before, after)| {
                let [out_m, back_m] =
                    [before, after].map(|end| end.position.distance(fix.position));
                !before.is_within(OUT_AND_BACK_MPS, fix)
                    && !fix.is_within(OUT_AND_BACK_MPS, after)
                    && before.position.distance(after.position) < out_m.min(back_m) / 2.0
            });
            if is_spike { self.strays.add(fix.line) } else { kept.push(*fix) }
        }
        *fixes = kept;
    }

    pub fn warning(&self) -> Option<String> {
        let causes = [
            (self.strays, "where the vehicle cannot have been"),
            (self.missing, "without a position"),
            (self.repeats, "with the time of another of the same vehicle"),
        ];
        let found = causes.into_iter().filter(|(tally, _)| tally.count > 0);
        let describe = |(Tally { count, first_line }, cause)| {
            format!("{count} {cause} (the first on line {first_line})")
        };
        let found: Vec<_> = found.map(describe).collect();
        (!found.is_empty()).then(|| format!("bad fixes were left out: {}", found.join(", ")))
    }
}
