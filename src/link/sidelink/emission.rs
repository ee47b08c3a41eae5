//! In-band emission: the power that a sender leaks into the subchannels that it does not use.

use super::format::{Generation, Modulation};
use super::grid::Span;
use super::pool::Pool;
use crate::radio::{from_db, to_db};
use rustc_hash::FxHashMap;

/// A figure for each of four subchannels, which the processor handles at once.
pub(super) type Quad = [f32; 4];

/// The share of a packet's power in each subchannel, worked out once for each way to send.
#[derive(Default)]
pub(super) struct Emission(FxHashMap<(Span, u8), Vec<Quad>>);

impl Emission {
    pub fn shares(&mut self, pool: &Pool, span: Span, modulation: Modulation) -> &[Quad] {
        self.0.entry((span, modulation as u8)).or_insert_with(|| {
            let mut quads = vec![Quad::default(); usize::from(pool.subchannels).div_ceil(4)];
            for subchannel in 0..pool.subchannels.into() {
                quads.as_flattened_mut()[subchannel] =
                    share_in(subchannel, pool, span, modulation) as f32;
            }
            quads
        })
    }
}

/// The mask of TS 36.101, for LTE with the margins of TR 36.885.
fn share_in(subchannel: usize, pool: &Pool, span: Span, modulation: Modulation) -> f64 {
    if span.subchannels().contains(&subchannel) {
        return 1.0 / f64::from(span.width);
    }
    if !pool.in_band_emission {
        return 0.0;
    }
    let (size, channel) = (pool.subchannel_blocks as usize, pool.channel_blocks as usize);
    let used = span.subchannels().start * size..span.subchannels().end * size;
    let [skirt_db, floor_db, image_db, carrier_db] =
        if pool.generation == Generation::Lte { [3.0, 6.0, 3.0, 3.0] } else { [0.0; 4] };
    let error_vector: f64 = match modulation {
        Modulation::Qpsk => 0.175,
        Modulation::Qam16 => 0.125,
        Modulation::Qam64 => 0.08,
    };
    let used_blocks = used.len() as f64;
    let in_block = |block: usize| {
        let gap = if block < used.start { used.start - block - 1 } else { block - used.end };
        let floor = -25.0 - to_db(channel as f64 / used_blocks) - floor_db;
        let skirt = 2.0 * to_db(error_vector) - 3.0 - 5.0 * gap as f64 / used_blocks - skirt_db;
        let is_image = used.contains(&(channel - 1 - block));
        let is_central = (2 * block + 1).abs_diff(channel) <= 1;
        from_db(floor.max(skirt))
            + f64::from(is_image) * from_db(-25.0 - image_db)
            + f64::from(is_central) * from_db(-25.0 - carrier_db)
    };
    (subchannel * size..(subchannel + 1) * size).map(in_block).sum::<f64>() / used_blocks
}
