//! A circle round each building. Among a few hundred that stand far apart, trying all circles at
//! once is quicker than a walk through mostly empty cells.

use super::Wall;
use crate::base::lanes::Instructions;
use crate::base::{Bounds, Vec2};

pub(super) const MOST_BUILDINGS: usize = 8 * BATCH;
/// One for each bit of a word.
const BATCH: usize = 64;
/// Covers rounding.
const MARGIN_M: f64 = 0.01;

pub(super) struct Circles {
    batches: Vec<Batch>,
    /// By building.
    walls: Vec<Vec<Wall>>,
    instructions: Instructions,
}

#[derive(Clone)]
#[repr(align(64))]
struct Batch {
    x: [f64; BATCH],
    y: [f64; BATCH],
    /// NaN where there is no building, so that every comparison fails.
    radius_m: [f64; BATCH],
}

impl Circles {
    /// `walls` must come building by building.
    pub fn new(walls: &[Wall]) -> Self {
        let walls: Vec<_> =
            walls.chunk_by(|a, b| a.building == b.building).map(Vec::from).collect();
        let empty = Batch { x: [0.0; BATCH], y: [0.0; BATCH], radius_m: [f64::NAN; BATCH] };
        let mut batches = vec![empty; walls.len().div_ceil(BATCH)];
        for (index, own) in walls.iter().enumerate() {
            let corners = || own.iter().map(|wall| wall.from);
            let centre = Bounds::around(corners()).map_or(Vec2::ZERO, Bounds::centre);
            let radius_m = corners().map(|corner| corner.distance(centre)).fold(0.0, f64::max);
            let (batch, at) = (&mut batches[index / BATCH], index % BATCH);
            (batch.x[at], batch.y[at], batch.radius_m[at]) =
                (centre.x, centre.y, radius_m + MARGIN_M);
        }
        Self { batches, walls, instructions: Instructions::widest() }
    }

    /// The walls of every building that the line may touch.
    #[inline]
    pub fn along(&self, start: Vec2, way: Vec2) -> impl Iterator<Item = &[Wall]> {
        let mut touched = [0u64; MOST_BUILDINGS / BATCH];
        self.instructions.run(
            #[inline(always)]
            || {
                let (middle, length_m) = (start + way * 0.5, way.length());
                let half_m2 = 0.5 * length_m * length_m;
                for (batch, touched) in self.batches.iter().zip(&mut touched) {
                    let mut bits = 0;
                    for at in 0..BATCH {
                        let centre = Vec2::new(batch.x[at], batch.y[at]) - middle;
                        let reach_m2 = batch.radius_m[at] * length_m;
                        let is_near = (way.cross(centre).abs() <= reach_m2)
                            & (way.dot(centre).abs() <= half_m2 + reach_m2);
                        bits |= u64::from(is_near) << at;
                    }
                    *touched = bits;
                }
            },
        );
        let mut batch = 0;
        std::iter::from_fn(move || {
            while *touched[..self.batches.len()].get(batch)? == 0 {
                batch += 1;
            }
            let at = touched[batch].trailing_zeros() as usize;
            touched[batch] &= touched[batch] - 1;
            Some(&self.walls[batch * BATCH + at][..])
        })
    }
}
