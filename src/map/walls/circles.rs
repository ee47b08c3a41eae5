//! A circle round each building. Among a few hundred that stand far apart, trying all circles at
//! once is quicker than a walk through mostly empty cells.

use super::{Crossing, Wall};
use crate::base::lanes::{Instructions, LANES, Lanes, ones};
use crate::base::{Bounds, Vec2};
use std::ops::{ControlFlow, Range};

pub(super) const MOST_BUILDINGS: usize = 512;
/// One for each bit of a word.
const BATCH: usize = 32;

pub(super) struct Circles {
    batches: Vec<Batch>,
    /// The most metres that a circle reaches from the origin, along both axes together.
    extent_m: f64,
    /// By building: its part of `bundles`.
    outlines: Vec<Range<usize>>,
    bundles: Vec<WallBundle>,
    instructions: Instructions,
}

#[derive(Clone)]
#[repr(align(64))]
struct Batch {
    x: [f32; BATCH],
    y: [f32; BATCH],
    /// NaN where there is no building, so that every comparison fails.
    radius_m: [f32; BATCH],
}

/// Walls of one building. Lanes that are left over hold walls of no length, which nothing crosses.
#[derive(Default)]
#[repr(align(64))]
struct WallBundle {
    from: [Lanes<f64>; 2],
    to: [Lanes<f64>; 2],
}

impl WallBundle {
    #[inline(always)]
    fn wall(&self, lane: usize, building: u32) -> Wall {
        let Self { from, to } = self;
        let (from, to) =
            (Vec2::new(from[0][lane], from[1][lane]), Vec2::new(to[0][lane], to[1][lane]));
        Wall { from, to, building }
    }
}

impl Circles {
    /// `walls` must come building by building, and none may be left out.
    pub fn new(walls: &[Wall]) -> Self {
        let empty = Batch { x: [0.0; BATCH], y: [0.0; BATCH], radius_m: [f32::NAN; BATCH] };
        let (mut batches, mut outlines, mut bundles) = (Vec::new(), Vec::new(), Vec::new());
        let mut extent_m = 0.0;
        for (index, own) in walls.chunk_by(|a, b| a.building == b.building).enumerate() {
            let corners = || own.iter().map(|wall| wall.from);
            let centre = Bounds::around(corners()).map_or(Vec2::ZERO, Bounds::centre);
            let radius_m = corners().map(|corner| corner.distance(centre)).fold(0.0, f64::max);
            extent_m = f64::max(extent_m, centre.x + centre.y + radius_m);
            batches.resize(index / BATCH + 1, empty.clone());
            let (Batch { x, y, radius_m: radii_m }, at) =
                (&mut batches[index / BATCH], index % BATCH);
            [x[at], y[at], radii_m[at]] =
                [centre.x, centre.y, radius_m].map(|metres| metres as f32);
            outlines.push(bundles.len()..bundles.len() + own.len().div_ceil(LANES));
            bundles.extend(own.chunks(LANES).map(|walls| {
                let mut bundle = WallBundle::default();
                for (lane, Wall { from, to, .. }) in walls.iter().enumerate() {
                    (bundle.from[0][lane], bundle.from[1][lane]) = (from.x, from.y);
                    (bundle.to[0][lane], bundle.to[1][lane]) = (to.x, to.y);
                }
                bundle
            }));
        }
        Self { batches, extent_m, outlines, bundles, instructions: Instructions::widest() }
    }

    /// Appends the line's crossings, and breaks off if there are more than `most`.
    #[inline]
    pub fn find_crossings(
        &self,
        start: Vec2,
        way: Vec2,
        most: usize,
        crossings: &mut Vec<Crossing>,
    ) -> ControlFlow<()> {
        self.instructions.run(
            #[inline(always)]
            |cpu| {
                for building in self.touched(start, way) {
                    for bundle in &self.bundles[self.outlines[building].clone()] {
                        let (mut from, mut to) = ([0.0; LANES], [0.0; LANES]);
                        for lane in 0..LANES {
                            [from[lane], to[lane]] = bundle.wall(lane, 0).sides_of(start, way);
                        }
                        for lane in ones(cpu.at_most(&from, 0.0) ^ cpu.at_most(&to, 0.0)) {
                            let wall = bundle.wall(lane, building as u32);
                            let share =
                                wall.crossing(start, way).filter(|at| (0.0..1.0).contains(at));
                            if let Some(share) = share {
                                crossings.push((share, wall.building));
                            }
                        }
                    }
                    if crossings.len() > most {
                        return ControlFlow::Break(());
                    }
                }
                ControlFlow::Continue(())
            },
        )
    }

    /// The buildings whose circles the line may touch.
    #[inline(always)]
    fn touched(&self, start: Vec2, way: Vec2) -> impl Iterator<Item = usize> {
        let (middle, length_m) = (start + way * 0.5, way.length());
        // Covers the rounding to single precision.
        let margin_m = (1e-6 * (self.extent_m + middle.x.abs() + middle.y.abs() + length_m)) as f32;
        let (x, y, east, north) = (middle.x as f32, middle.y as f32, way.x as f32, way.y as f32);
        let (length_m, half_m2) = (length_m as f32, (0.5 * length_m * length_m) as f32);
        let (mut touched, mut filled) = ([0; MOST_BUILDINGS / BATCH], 0u32);
        for (index, (batch, touched)) in self.batches.iter().zip(&mut touched).enumerate() {
            let mut bits = 0u32;
            for at in 0..BATCH {
                let (x, y) = (batch.x[at] - x, batch.y[at] - y);
                let reach_m2 = (batch.radius_m[at] + margin_m) * length_m;
                let is_near = ((east * y - north * x).abs() <= reach_m2)
                    & ((east * x + north * y).abs() <= half_m2 + reach_m2);
                bits |= u32::from(is_near) << at;
            }
            (*touched, filled) = (bits, filled | u32::from(bits != 0) << index);
        }
        std::iter::from_fn(move || {
            let index = (filled != 0).then(|| filled.trailing_zeros() as usize)?;
            let at = touched[index].trailing_zeros() as usize;
            touched[index] &= touched[index] - 1;
            filled &= !(u32::from(touched[index] == 0) << index);
            Some(index * BATCH + at)
        })
    }
}
