//! The resource pool and the rules for using it, with nothing left open. All nodes share it.

use super::format::{Format, Generation};
use super::grid::Slot;
use super::occupancy::OccupancyLimit;
use super::settings::{Preset, SidelinkSettings, Values};
use crate::base::{SettingError, Time};
use crate::radio::{SidelinkBudget, Standard, from_db, to_db};
use std::fmt::Display;
use std::ops::{Range, RangeInclusive};

/// An acknowledgement holds the number of the frame that it answers.
pub(super) const ACK_CONTENT_BYTES: u32 = 4;
/// Routing tables are cut into frames of at least this size, where the channel has room for it.
const LEAST_TABLE_BYTES: u32 = 300;

/// What a scenario sends. Sizes are without the link layer's headers.
#[derive(Clone, Copy)]
pub(crate) struct Load {
    pub beacon_period_s: Option<f64>,
    /// The packet by which links are judged.
    pub nominal_bytes: u32,
    pub smallest_bytes: u32,
}

#[derive(Clone, Debug)]
pub(crate) struct Pool {
    pub(super) generation: Generation,
    pub(super) slots_per_ms: Slot,
    pub(super) channel_blocks: u32,
    pub(super) subchannel_blocks: u32,
    pub(super) subchannels: u8,
    /// In the order in which they are tried: the fewest subchannels, then the lowest MCS.
    pub(super) formats: Vec<Format>,
    /// That of [`Load::nominal_bytes`].
    pub(super) nominal: Format,
    pub(super) header_bytes: u32,
    pub(super) copies: usize,
    /// The farthest that an SCI can point to another copy.
    pub(super) copy_gap: Slot,
    /// The one reservation interval that the pool allows, in slots.
    pub(super) interval: Slot,
    /// T1.
    pub(super) lead: Slot,
    /// T2 of beacons.
    pub(super) window: Slot,
    pub(super) one_off_window: Slot,
    pub(super) reserve: bool,
    pub(super) keep_probability: f64,
    pub(super) reselect_after: Option<Slot>,
    pub(super) one_shots: bool,
    pub(super) sensing: bool,
    pub(super) sensing_window: Slot,
    pub(super) threshold_mw: f32,
    pub(super) share_percent: usize,
    /// T3: how long before its first copy a packet's resources are checked again.
    pub(super) reevaluation: Option<Slot>,
    pub(super) occupancy_limit: OccupancyLimit,
    pub(super) busy_dbm: f64,
    pub(super) in_band_emission: bool,
    pub(super) sinr_spread_db: f64,
    pub(super) control_sinr_db: f64,
    pub(super) match_control_range: bool,
}

fn generation_of(standard: Standard) -> Generation {
    if standard == Standard::NrV2x { Generation::Nr } else { Generation::Lte }
}

/// The place of `value` among `allowed`.
fn one_of<T: PartialEq + Display>(
    key: &str,
    value: T,
    allowed: &[T],
) -> Result<usize, SettingError> {
    allowed.iter().position(|it| *it == value).ok_or_else(|| {
        let list = allowed.iter().map(T::to_string).collect::<Vec<_>>().join(", ");
        SettingError::new(key, format!("must be one of {list}, but is {value}"))
    })
}

fn whole_ms(key: &str, seconds: f64, allowed: RangeInclusive<Slot>) -> Result<Slot, SettingError> {
    let [low_s, high_s] = [allowed.start(), allowed.end()].map(|&ms| ms as f64 / 1000.0);
    SettingError::check_range(key, seconds, low_s..=high_s)?;
    let ms = (seconds * 1000.0).round();
    if (seconds * 1000.0 - ms).abs() > 1e-6 {
        return Err(SettingError::new(
            key,
            format!("must be whole milliseconds, but is {seconds}"),
        ));
    }
    Ok(ms as Slot)
}

/// The numerology µ, the channel's resource blocks, and how many subchannels they make.
fn channel(
    settings: &SidelinkSettings,
    values: &Values,
    generation: Generation,
) -> Result<(usize, u32, u8), SettingError> {
    let numerology = one_of("spacing_khz", values.spacing_khz, &[15, 30, 60])?;
    let (blocks, sizes): (_, &[u32]) = match generation {
        // 12 is no size of LTE's, but much of the literature uses it.
        Generation::Lte => (
            [50, 100][one_of("bandwidth_mhz", values.bandwidth_mhz, &[10, 20])?],
            &[5, 6, 10, 12, 15, 20, 25, 50, 75, 100],
        ),
        Generation::Nr => (
            [[52, 106, 216], [24, 51, 106], [11, 24, 51]][numerology]
                [one_of("bandwidth_mhz", values.bandwidth_mhz, &[10, 20, 40])?],
            &[10, 12, 15, 20, 25, 50, 75, 100],
        ),
    };
    let fitting: Vec<_> = sizes.iter().copied().filter(|&size| size <= blocks).collect();
    one_of("subchannel_blocks", values.subchannel_blocks, &fitting)?;
    let most = (blocks / values.subchannel_blocks) as u8;
    let subchannels = settings.subchannels.unwrap_or(most);
    SettingError::check_range("subchannels", subchannels, 1..=most)?;
    SettingError::check_range("min_subchannels", values.min_subchannels, 1..=subchannels)?;
    Ok((numerology, blocks, subchannels))
}

/// The beacons' own period if the standard has that interval, or else the longest up to 100 ms.
fn interval_ms(
    given_s: Option<f64>,
    load: Load,
    generation: Generation,
) -> Result<Slot, SettingError> {
    let (shortest, listed) = match generation {
        Generation::Lte => (20, "0.02, 0.05"),
        Generation::Nr => (2, "0.002 to 0.099"),
    };
    let is_allowed = |ms: &Slot| {
        (shortest..=1000).contains(ms)
            && (ms % 100 == 0 || [20, 50].contains(ms) || generation == Generation::Nr && *ms < 100)
    };
    let period_ms = load.beacon_period_s.map_or(100.0, |period_s| period_s * 1000.0);
    let floor_ms = (period_ms + 1e-6) as Slot;
    let Some(given_s) = given_s else {
        let exact = Some(floor_ms).filter(|&ms| period_ms - (ms as f64) < 1e-6);
        let chosen = exact.into_iter().chain((1..=floor_ms.min(100)).rev()).find(is_allowed);
        let problem = format!("cannot be shorter than {shortest} ms, so `beacon.rate` is too high");
        return chosen.ok_or(SettingError::new("interval", problem));
    };
    let ms = whole_ms("interval", given_s, shortest..=1000)?;
    if !is_allowed(&ms) {
        let problem = format!("must be {listed} or a multiple of 0.1, but is {given_s}");
        return Err(SettingError::new("interval", problem));
    }
    if load.beacon_period_s.is_some() && ms > floor_ms {
        let problem = format!("must not exceed the {floor_ms} ms from one beacon to the next");
        return Err(SettingError::new("interval", problem));
    }
    Ok(ms)
}

fn formats(
    settings: &SidelinkSettings,
    values: &Values,
    generation: Generation,
    subchannels: u8,
) -> Result<Vec<Format>, SettingError> {
    SettingError::check_range("mcs", values.mcs, 0..=generation.highest_mcs())?;
    SettingError::check_range("max_mcs", values.max_mcs, values.mcs..=generation.highest_mcs())?;
    let mut formats = Vec::new();
    for width in values.min_subchannels..=subchannels {
        for mcs in values.mcs..=values.max_mcs {
            let format = generation.format(width, values.subchannel_blocks, mcs);
            let median_sinr_db =
                settings.sinr_db.unwrap_or(format.median_sinr_db) + values.sinr_offset_db;
            formats.push(Format { median_sinr_db, ..format });
        }
    }
    Ok(formats)
}

impl SidelinkSettings {
    /// Fills in the defaults that have an effect, with or without a radio that knows levels.
    pub fn resolve(&mut self, standard: Standard, has_levels: bool) {
        self.fill(generation_of(standard), has_levels);
    }
}

impl Pool {
    /// Checks `settings`, and says what the radio must know of them.
    pub fn new(
        settings: &SidelinkSettings,
        standard: Standard,
        load: Load,
    ) -> Result<(Self, SidelinkBudget), SettingError> {
        let generation = generation_of(standard);
        settings.check(generation)?;
        let values = settings.values();
        let (numerology, channel_blocks, subchannels) = channel(settings, &values, generation)?;
        let formats = formats(settings, &values, generation, subchannels)?;
        let (slots_per_ms, processing) = (1 << numerology, [3, 5, 9][numerology]);
        let is_lte = generation == Generation::Lte;
        let (most_copies, copy_gap, longest_lead, windows_ms) =
            if is_lte { (2, 15, 4, 20..=100) } else { (32, 31, processing, 1..=100) };
        SettingError::check_range("copies", values.copies, 1..=most_copies)?;
        let lead = Slot::from(values.lead_slots);
        SettingError::check_range("lead_slots", lead, 1..=longest_lead)?;
        let interval_ms = interval_ms(settings.interval, load, generation)?;
        let window = |key, seconds, longest_ms: Slot| {
            let slots = whole_ms(key, seconds, *windows_ms.start()..=longest_ms)? * slots_per_ms;
            let problem = "leaves fewer slots after `lead_slots` than a packet has `copies`";
            let has_room = slots - lead + 1 >= values.copies as Slot;
            if has_room { Ok(slots) } else { Err(SettingError::new(key, problem)) }
        };
        let longest_ms = interval_ms.min(*windows_ms.end());
        let sensing_ms = [100, 1100][one_of("sensing_window", values.sensing_window, &[0.1, 1.1])?];
        let mut pool = Self {
            generation,
            slots_per_ms,
            channel_blocks,
            subchannel_blocks: values.subchannel_blocks,
            subchannels,
            nominal: formats[0],
            formats,
            header_bytes: values.header_bytes,
            copies: values.copies,
            copy_gap,
            interval: interval_ms * slots_per_ms,
            lead,
            window: window(
                "window",
                settings.window.unwrap_or(longest_ms as f64 / 1000.0),
                longest_ms,
            )?,
            one_off_window: window("one_off_window", values.one_off_window, *windows_ms.end())?,
            reserve: values.reserve,
            keep_probability: values.keep_probability,
            reselect_after: settings.reselect_after.map(Slot::from),
            one_shots: values.one_shots && values.reserve,
            sensing: values.sensing,
            sensing_window: if is_lte { 1000 } else { sensing_ms * slots_per_ms },
            threshold_mw: from_db(values.threshold_dbm) as f32,
            share_percent: [20, 35, 50][one_of("share", values.share, &[0.2, 0.35, 0.5])?],
            reevaluation: (!is_lte && values.sensing && values.reevaluation).then_some(processing),
            occupancy_limit: values.occupancy_limit,
            busy_dbm: values.busy_dbm,
            in_band_emission: values.in_band_emission,
            sinr_spread_db: values.sinr_spread_db,
            control_sinr_db: values.control_sinr_db,
            match_control_range: values.match_control_range,
        };
        pool.check_fit("mcs", "is too low: an acknowledgement", ACK_CONTENT_BYTES)?;
        let [nominal, smallest] = [load.nominal_bytes, load.smallest_bytes]
            .map(|bytes| pool.format_for(bytes + pool.header_bytes).unwrap_or(pool.largest()));
        pool.nominal = nominal;
        let budget = SidelinkBudget {
            link_db: pool.even_chance_db(&nominal),
            floor_db: pool.noise_db(smallest.weighted_blocks).min(pool.even_chance_db(&smallest)),
            preset_mhz: settings.preset.map(|it| if it == Preset::Us { 5915.0 } else { 5890.0 }),
            key_with_levels: settings.key_with_levels(),
        };
        Ok((pool, budget))
    }

    /// `None` if a frame of `bytes`, with all headers, is too large.
    pub(super) fn format_for(&self, bytes: u32) -> Option<Format> {
        self.formats.iter().find(|format| format.capacity_bytes >= bytes).copied()
    }

    pub(super) fn largest(&self) -> Format {
        *self.formats.iter().max_by_key(|format| format.capacity_bytes).unwrap_or(&self.nominal)
    }

    /// Refuses content of `bytes` that no slot can hold. `subject` continues "`key` …".
    pub fn check_fit(&self, key: &str, subject: &str, bytes: u32) -> Result<(), SettingError> {
        let (needed, most) = (bytes + self.header_bytes, self.largest().capacity_bytes);
        if needed <= most {
            return Ok(());
        }
        let problem = format!(
            "{subject} takes {needed} bytes with its headers, but a sidelink slot holds {most}. \
             Raise `sidelink.max_mcs` or `sidelink.bandwidth_mhz`, or send smaller packets"
        );
        Err(SettingError::new(key, problem))
    }

    /// The size to which a protocol should cut what it can cut, so that it reaches as far as data.
    pub(super) fn table_bytes(&self) -> u32 {
        self.nominal.capacity_bytes.max(LEAST_TABLE_BYTES).min(self.largest().capacity_bytes)
    }

    /// The noise in so many resource blocks over that in 10 MHz.
    pub(super) fn noise_db(&self, blocks: f64) -> f64 {
        to_db(blocks * 0.18 * self.slots_per_ms as f64 / 10.0)
    }

    /// The power at which a packet has an even chance on a quiet channel, over the noise in 10 MHz.
    pub(super) fn even_chance_db(&self, format: &Format) -> f64 {
        let data_db = format.median_sinr_db - to_db(self.copies as f64);
        let control_db = self.control_sinr_db - to_db(self.generation.control_boost());
        self.noise_db(format.weighted_blocks) + data_db.max(control_db)
    }

    /// Refuses a threshold that the noise alone exceeds.
    pub fn check_noise(&self, noise_dbm: f64) -> Result<(), SettingError> {
        let noise_dbm = noise_dbm + self.noise_db(self.subchannel_blocks.into());
        if noise_dbm < self.busy_dbm {
            return Ok(());
        }
        let problem = format!("must exceed the noise in a subchannel, {noise_dbm:.1} dBm");
        Err(SettingError::new("busy_dbm", problem))
    }

    /// The slots whose measurements a selection in slot `now` can use.
    pub(super) fn sensed_slots(&self, now: Slot) -> Range<Slot> {
        let unprocessed = match self.generation {
            Generation::Lte => 0,
            Generation::Nr => (self.slots_per_ms / 2).max(1),
        };
        now - self.sensing_window..now - unprocessed
    }

    pub(super) fn slot_length(&self) -> Time {
        Time::from_millis(1) / self.slots_per_ms
    }

    pub(super) fn slot_at(&self, time: Time) -> Slot {
        time.nanos() / self.slot_length().nanos()
    }

    pub(super) fn start_of(&self, slot: Slot) -> Time {
        self.slot_length() * slot
    }

    /// Nodes that start together choose blindly. This is how long they take to choose twice more.
    pub fn settling_s(&self) -> Option<f64> {
        let interval_s = (self.slot_length() * self.interval).secs();
        let held_s = (10.0 * interval_s).max(1.0) / (1.0 - self.keep_probability);
        (self.sensing && self.reserve).then(|| (2.0 * held_s).round())
    }

    /// The longest that a frame other than a beacon waits for its slot on a free channel.
    pub fn access_delay(&self) -> Time {
        self.slot_length() * self.one_off_window
    }
}
