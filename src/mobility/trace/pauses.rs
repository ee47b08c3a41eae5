//! Puts back the empty steps that a trace leaves out, as under `--fcd-output.skip-empty`.
//! Without them, the last vehicles before a pause would stand on the road throughout it.

use crate::base::Time;
use crate::mobility::{Mobility, Snapshot};

pub(super) struct WithPauses {
    source: Box<dyn Mobility>,
    /// The times of the last three snapshots, and the vehicles of the last.
    times: [Option<Time>; 3],
    vehicles: Vec<u32>,
    after_pause: Option<Snapshot>,
}

impl WithPauses {
    pub fn new(source: Box<dyn Mobility>) -> Self {
        Self { source, times: [None; 3], vehicles: Vec::new(), after_pause: None }
    }

    /// The step that is due, if the steps were regular and `next` comes late and with other vehicles.
    fn missed_step(&self, next: &Snapshot) -> Option<Time> {
        let [Some(first), Some(second), Some(last)] = self.times else { return None };
        let step = last - second;
        let is_late = step == second - first && next.time - last >= step * 2;
        let goes_on =
            || next.vehicles.iter().any(|one| self.vehicles.binary_search(&one.index).is_ok());
        (is_late && !self.vehicles.is_empty() && !goes_on()).then(|| last + step)
    }
}

impl Mobility for WithPauses {
    fn next_snapshot(&mut self) -> anyhow::Result<Option<Snapshot>> {
        if self.after_pause.is_some() {
            return Ok(self.after_pause.take());
        }
        let Some(next) = self.source.next_snapshot()? else { return Ok(None) };
        let missed = self.missed_step(&next);
        self.times = [self.times[1], self.times[2], Some(next.time)];
        self.vehicles.clear();
        self.vehicles.extend(next.vehicles.iter().map(|vehicle| vehicle.index));
        let Some(time) = missed else { return Ok(Some(next)) };
        self.after_pause = Some(next);
        Ok(Some(Snapshot { time, ..Snapshot::default() }))
    }
}
