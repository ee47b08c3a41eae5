//! Each slice's links are measured once for all simulations: ahead of them by a [`Scout`] on another
//! core, or else by the first that needs them. Who does it changes no result.

use super::fleet::{Fleet, Vehicle};
use super::{City, links::Links};
use crate::base::{Time, interrupt, motion::Motion};
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicIsize, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

/// A slice without a frame needs no links. So scouts measure only this many more than were needed.
const HEAD_START: isize = 24;
/// Nor do they begin a slice while those that they have measured take more memory than this.
const MOST_BYTES_AHEAD: usize = 256 << 20;

/// The links of one step's slices, by [`City`] and start, for all simulations that run that step.
#[derive(Clone, Default)]
pub(crate) struct SharedLinks(Arc<Mutex<Slices>>);

type Slices = FxHashMap<(usize, Time), Arc<Slice>>;

#[derive(Default)]
struct Slice {
    links: OnceLock<Arc<Links>>,
    is_begun: AtomicBool,
    is_needed: AtomicBool,
    /// If a scout has measured it.
    loan: OnceLock<Loan>,
}

/// What the scouts of one [`City`] have taken of their limits.
#[derive(Default)]
pub(super) struct Advance {
    /// Those that they have measured, less those that simulations have needed.
    slices: AtomicIsize,
    bytes: AtomicUsize,
}

/// Counts towards [`Advance::bytes`] until it is dropped.
struct Loan(Arc<City>, usize);

impl Drop for Loan {
    fn drop(&mut self) {
        self.0.advance.bytes.fetch_sub(self.1, Relaxed);
    }
}

impl SharedLinks {
    fn slice(&self, city: &Arc<City>, start: Time) -> Arc<Slice> {
        let key = (Arc::as_ptr(city).addr(), start);
        self.0.lock().expect("no holder panics").entry(key).or_default().clone()
    }

    /// Waits if another thread is measuring them.
    pub(super) fn of(&self, fleet: &Fleet, motion: &Motion, span: &Range<Time>) -> Arc<Links> {
        let slice = self.slice(&fleet.city, span.start);
        slice.is_begun.store(true, Relaxed);
        if !slice.is_needed.swap(true, Relaxed) {
            let one_less = |slices: isize| (slices > 0).then(|| slices - 1);
            let _ = fleet.city.advance.slices.fetch_update(Relaxed, Relaxed, one_less);
        }
        slice.links.get_or_init(|| Arc::new(fleet.measure(motion, span))).clone()
    }
}

/// Must be told of the same steps and epochs as the simulations that it serves.
pub(crate) struct Scout(Fleet);

impl Scout {
    pub(in crate::radio) fn new(city: Arc<City>, seed: u64) -> Self {
        Self(Fleet::new(city, seed))
    }

    pub fn begin_step(&mut self, start: Time, vehicles: &mut dyn Iterator<Item = Vehicle>) {
        self.0.begin_step(start, vehicles);
    }

    /// Measures those of the epoch's slices that no other thread has begun.
    pub fn explore(&mut self, motion: &Motion, shared: &SharedLinks) -> anyhow::Result<()> {
        self.0.begin_epoch(motion);
        let (Self(fleet), mut now) = (&*self, motion.start);
        let Advance { slices, bytes } = &fleet.city.advance;
        while now < motion.end
            && slices.load(Relaxed) < HEAD_START
            && bytes.load(Relaxed) < MOST_BYTES_AHEAD
        {
            interrupt::check()?;
            let span = fleet.slice_around(motion, now);
            let slice = shared.slice(&fleet.city, span.start);
            if !slice.is_begun.swap(true, Relaxed) {
                slices.fetch_add(1, Relaxed);
                let size =
                    slice.links.get_or_init(|| Arc::new(fleet.measure(motion, &span))).bytes();
                bytes.fetch_add(size, Relaxed);
                slice.loan.get_or_init(|| Loan(fleet.city.clone(), size));
            }
            now = span.end;
        }
        Ok(())
    }
}
