//! Tables of time, id and position, such as GPS logs: any order, and each vehicle on its own clock.

mod clock;
mod fixes;
mod path;
mod rows;

use super::columns::{Columns, unproven_guess};
use super::coordinates::{Conversion, Statement};
use super::spool::{Groups, Span, Spool};
use super::tracks::{End, Schedule, TrackWriter, Tracks};
use super::{MAX_TIME_S, TraceOptions};
use crate::base::{Time, Vec2, bad_input};
use crate::input::{Table, error_at, excerpt};
use crate::mobility::reservoir::Reservoir;
use crate::mobility::roster::check_state;
use anyhow::Result;
use clock::Clock;
use fixes::Fix;
use path::{Legs, Rules};
use rows::Overview;
use std::ops::Bound::Excluded;
use std::path::Path;

const LONGEST_STEP: Time = Time::from_millis(1000);
const SHORTEST_STEP: Time = Time::from_millis(1);
/// Of a stated speed to the one that positions show. Knots give 1.9, and bends a little over 1.
const SPEED_RATIOS: std::ops::Range<f64> = 0.5..1.7;
/// A first position this many degrees from the others is a bad fix, and no origin.
const FARTHEST_ORIGIN_DEGREES: f64 = 1.0;

pub(super) fn read(
    path: &Path,
    mut table: Table,
    mut columns: Columns,
    statement: &Statement,
    options: &TraceOptions,
    warnings: &mut Vec<String>,
) -> Result<(Tracks, Conversion)> {
    let mut clock = Clock::new(options.time_format.as_deref());
    let (mut overview, fixes) = rows::read(&mut table, &mut columns, &mut clock)?;
    let refuse = |problem: String| bad_input!("{}: {problem}", path.display());
    let conversion = conversion(path, &overview, statement)?;
    let [first, last] = span(&overview, options).map_err(refuse)?;
    // A calendar's times would not fit the clock of a run.
    let zero = if clock.is_calendar() { first } else { Time::ZERO };
    let log = Log::clean(path, &mut overview, &fixes, &conversion, zero)?;
    drop(fixes);
    let speed_ratio = log.speed_ratios.median_of(|&ratio| ratio).unwrap_or(1.0);
    let rules = Rules {
        begin: first - zero,
        end: last - zero,
        usual_interval: log.usual_interval(),
        max_gap: options.max_gap,
        has_own_clocks: log.legs_past_stamps > log.legs_to_next_stamp,
        trusts_speeds: SPEED_RATIOS.contains(&speed_ratio),
    };
    if columns.are_guessed && !(rules.trusts_speeds && log.legs > 0) {
        return Err(refuse(unproven_guess()));
    }
    log.check(&overview, &rules, &table.columns()[columns.id]).map_err(refuse)?;
    if statement.leaves_doubt(&conversion) {
        overview.unit_signs.check_at_end().map_err(refuse)?;
    }

    let (mut tracks, mut legs) = (TrackWriter::default(), Legs::default());
    for (vehicle, &span) in overview.vehicles.into_iter().zip(&log.vehicles) {
        tracks.add(vehicle.name, vehicle.class, rules.path(&log.fixes.load(span)?, &mut legs))?;
    }
    let doubts =
        overview.bad_fixes.warning().into_iter().chain(log.doubts(&rules, &legs, speed_ratio));
    warnings.extend(doubts.map(|doubt| format!("{}: {doubt}", path.display())));
    let step = options.step.unwrap_or(match rules.has_own_clocks {
        true => (rules.usual_interval / 2).clamp(SHORTEST_STEP, LONGEST_STEP),
        false => SHORTEST_STEP,
    });
    Ok((tracks.finish(Schedule { begin: rules.begin, step, end: End::At(rules.end) }), conversion))
}

/// Goes by the middle of all fixes, since any one may be bad.
fn conversion(path: &Path, overview: &Overview, statement: &Statement) -> Result<Conversion> {
    let fixes = &overview.fixes;
    let middle = fixes.median_of(|fix| fix.position.x).zip(fixes.median_of(|fix| fix.position.y));
    let Some(((x, y), first)) = middle.zip(overview.first_fix) else { return Ok(Conversion::None) };
    let middle = Vec2::new(x, y);
    let is_near = first.position.distance(middle) < FARTHEST_ORIGIN_DEGREES;
    let conversion = statement.conversion(middle, if is_near { first.position } else { middle });
    let checked = conversion.and_then(|conversion| {
        check_state(conversion.apply(middle)?, None)
            .map_err(|problem| format!("a vehicle {problem}"))?;
        Ok(conversion)
    });
    checked.map_err(|problem| bad_input!("{}: {problem}", path.display()))
}

fn span(overview: &Overview, options: &TraceOptions) -> Result<[Time; 2], String> {
    let [(first, first_line), (last, last_line)] = overview.span.unwrap_or_default();
    let seconds = (last - first).secs();
    if seconds > if options.duration.is_some() { MAX_TIME_S } else { Time::LONGEST_RUN_S } {
        return Err(format!(
            "line {first_line} and line {last_line} are {:.0} days apart; remove a row whose clock \
             was not set, or give a `duration`",
            seconds / 86_400.0
        ));
    }
    Ok([first, last])
}

/// The good fixes in metres, and what they show of the log as a whole.
#[derive(Default)]
struct Log {
    fixes: Spool,
    vehicles: Vec<Span>,
    fix_count: u64,
    legs: u64,
    intervals: Reservoir<Time>,
    speed_ratios: Reservoir<f64>,
    top_speed_mps: f64,
    /// Early legs that end at the next time that any row has, and those that pass one.
    legs_to_next_stamp: u64,
    legs_past_stamps: u64,
}

impl Log {
    fn clean(
        path: &Path,
        overview: &mut Overview,
        written: &Groups<Fix>,
        conversion: &Conversion,
        zero: Time,
    ) -> Result<Self> {
        let mut log = Self::default();
        let Overview { vehicles, bad_fixes, early_stamps, .. } = overview;
        for (index, vehicle) in vehicles.iter().enumerate() {
            let mut fixes = written.of(index)?;
            fixes.retain_mut(|fix| {
                if conversion.projection().is_some() && fix.position == Vec2::ZERO {
                    bad_fixes.missing.add(fix.line);
                    return false;
                }
                let position = conversion.apply(fix.position).ok();
                let position = position.filter(|&position| check_state(position, None).is_ok());
                position
                    .map(|p| fix.position = p)
                    .ok_or_else(|| bad_fixes.strays.add(fix.line))
                    .is_ok()
            });
            let fixes = bad_fixes.remove_from(fixes).map_err(|fix| {
                let problem = "appears twice at one time, in different places";
                error_at(path, fix.line, format!("vehicle `{}` {problem}", excerpt(&vehicle.name)))
            })?;
            for leg in fixes.windows(2) {
                log.add_leg(&leg[0], &leg[1]);
                if early_stamps.last().is_some_and(|&latest| leg[0].time < latest) {
                    let mut between =
                        early_stamps.range((Excluded(leg[0].time), Excluded(leg[1].time)));
                    match between.next() {
                        Some(_) => log.legs_past_stamps += 1,
                        None => log.legs_to_next_stamp += 1,
                    }
                }
            }
            path::usual_interval(&fixes).into_iter().for_each(|usual| log.intervals.add(usual));
            log.fix_count += fixes.len() as u64;
            let from_zero = fixes.into_iter().map(|fix| Fix { time: fix.time - zero, ..fix });
            log.vehicles.push(log.fixes.store(from_zero)?);
        }
        Ok(log)
    }

    fn add_leg(&mut self, from: &Fix, to: &Fix) {
        let shown_mps = from.speed_to_mps(to);
        self.legs += 1;
        self.top_speed_mps = self.top_speed_mps.max(shown_mps);
        let stated_mps = from.speed_mps.zip(to.speed_mps).map(|(a, b)| (a + b) / 2.0);
        // The fixes of a parked vehicle wander by a few metres.
        if let Some(stated_mps) = stated_mps.filter(|&stated| stated > 1.0 || shown_mps > 5.0) {
            self.speed_ratios.add(stated_mps / shown_mps);
        }
    }

    fn usual_interval(&self) -> Time {
        self.intervals.median_of(|interval| interval.secs()).map_or(LONGEST_STEP, Time::from_secs)
    }

    /// Refuses a log that cannot mean what it was taken to.
    fn check(&self, overview: &Overview, rules: &Rules, id_column: &str) -> Result<(), String> {
        /// 1982 to 2064, as a spreadsheet numbers the days.
        const SERIAL_DAYS: std::ops::Range<f64> = 30_000.0..60_000.0;
        let strays = overview.bad_fixes.strays;
        if strays.count >= 5 && strays.count * 3 > self.fix_count {
            return Err(format!(
                "{} of {} fixes lie where the vehicle cannot have been, the first on line {}; do \
                 several vehicles share one `{}`?",
                strays.count,
                strays.count + self.fix_count,
                strays.first_line,
                excerpt(id_column)
            ));
        }
        if self.fix_count == 0 {
            return Err("the trace ends without a single vehicle".into());
        }
        if self.legs == 0 && self.fix_count >= 10 && rules.begin < rules.end {
            return Err(format!(
                "no `{}` appears twice, so that column does not name vehicles; say which does with \
                 `mobility.columns`",
                excerpt(id_column)
            ));
        }
        if SERIAL_DAYS.contains(&rules.begin.secs()) && rules.usual_interval.secs() < 0.004 {
            return Err(
                "the times look like a spreadsheet's day numbers; save them as dates".into()
            );
        }
        Ok(())
    }

    fn doubts(&self, rules: &Rules, legs: &Legs, speed_ratio: f64) -> Vec<String> {
        const UNITS: &str = "are the times seconds, and the positions metres or degrees?";
        let mut doubts = Vec::new();
        let Legs { gaps, jumps, .. } = legs;
        let away_share = legs.gaps_s / (legs.gaps_s + legs.driven_s);
        if rules.max_gap.is_none() && away_share > 0.01 {
            doubts.push(format!(
                "vehicles were taken off the road during gaps in their reports: {} in all, {:.0}% \
                 of their time, the first before line {}; `mobility.max_gap` gives the longest gap \
                 to drive across, in seconds",
                gaps.count,
                100.0 * away_share,
                gaps.first_line
            ));
        }
        if jumps.count >= 3 && jumps.count * 10 > legs.driven {
            doubts.push(format!(
                "{} of {} moves are too fast to be driven, the first on line {}; {UNITS}",
                jumps.count,
                jumps.count + legs.driven,
                jumps.first_line
            ));
        }
        if self.top_speed_mps > 0.0 && self.top_speed_mps < 0.1 {
            doubts
                .push(format!("nothing moves faster than {:.3} m/s; {UNITS}", self.top_speed_mps));
        }
        if !rules.trusts_speeds {
            doubts.push(format!(
                "the speeds were passed over: as m/s they are {speed_ratio:.1} times what the \
                 positions and times show"
            ));
        }
        doubts
    }
}
