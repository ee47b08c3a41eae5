//! Metres or degrees, and from which origin: traces write them all into the same `x` and `y`.

use crate::base::{Bounds, Time, Vec2};
use crate::map::{Frame, Projection, Reading};
use crate::mobility::Snapshot;
use crate::mobility::roster::is_absent;

/// As degrees, this is 220 m/s; as metres, slower than anything drives.
const CREEPING_PER_S: f64 = 0.002;
/// So many more signs of metres than of degrees are no bad fixes.
const CLEAR_LEAD: u64 = 100;
const LOOKS_LIKE_DEGREES: &str = "the positions look like longitude and latitude, but the file \
     does not say so; set `lonlat` to true, or to false if they are metres";

/// What a file or the scenario says about a trace's positions.
#[derive(Clone, Default)]
pub(super) struct Statement {
    pub lonlat: Option<bool>,
    /// They lack the network's offset, as under `--fcd-output.utm`.
    pub is_projected: bool,
    pub frame: Option<Frame>,
}

/// From what is written to the map's coordinates.
#[derive(Clone)]
pub(super) enum Conversion {
    None,
    Shift(Vec2),
    Project(Projection),
}

impl Statement {
    /// `typical` is a position of the trace. Without a map, degrees count from `origin`.
    pub fn conversion(&self, typical: Vec2, origin: Vec2) -> Result<Conversion, String> {
        let Some(frame) = &self.frame else {
            let plane = || Conversion::Project(Projection::touching_at(origin.x, origin.y));
            return Ok(if self.lonlat == Some(true) { plane() } else { Conversion::None });
        };
        Ok(match (self.lonlat, frame.reading_of(typical)) {
            (None | Some(true), Reading::SwappedDegrees) => {
                return Err(format!(
                    "({}, {}) lies on the map only as latitude and longitude, but x is the \
                     longitude; swap the columns' names",
                    typical.x, typical.y
                ));
            }
            (Some(true), _) | (None, Reading::Degrees) => {
                Conversion::Project(frame.projection.clone())
            }
            (_, reading) if self.is_projected || reading == Reading::Projected => {
                Conversion::Shift(frame.projection.offset())
            }
            _ => Conversion::None,
        })
    }

    /// Whether positions that are read as metres may yet turn out to be degrees.
    pub fn leaves_doubt(&self, conversion: &Conversion) -> bool {
        self.lonlat.is_none() && matches!(conversion, Conversion::None)
    }
}

impl Conversion {
    #[inline]
    pub fn apply(&self, written: Vec2) -> Result<Vec2, String> {
        let Vec2 { x, y } = written;
        match self {
            Self::None => Ok(written),
            Self::Shift(offset) => Ok(written + *offset),
            Self::Project(_) if x.abs() > 180.0 || y.abs() > 90.0 => Err(format!(
                "({x:?}, {y:?}) is not a longitude and latitude, in that order; if it is in \
                 metres, set `lonlat` to false"
            )),
            Self::Project(projection) => projection.to_xy(x, y).map_err(|error| error.to_string()),
        }
    }

    pub fn projection(&self) -> Option<&Projection> {
        if let Self::Project(projection) = self { Some(projection) } else { None }
    }
}

/// Movements show the unit. They are counted, so that no bad fix decides alone.
#[derive(Default)]
pub(super) struct UnitSigns {
    of_metres: u64,
    of_degrees: u64,
    /// Around all positions.
    bounds: Option<Bounds>,
}

impl UnitSigns {
    /// `before` is the same vehicle's position at another time.
    pub fn add(&mut self, time: Time, position: Vec2, before: Option<(Time, Vec2)>) {
        self.bounds =
            Bounds::around([position]).into_iter().chain(self.bounds).reduce(Bounds::union);
        let change_per_s = before
            .filter(|before| before.0 != time)
            .map_or(0.0, |before| position.distance(before.1) / (time - before.0).secs().abs());
        // Either may be the longitude, which some count up to 360.
        if change_per_s > CREEPING_PER_S || position.x.abs().max(position.y.abs()) > 360.0 {
            self.of_metres += 1;
        } else if change_per_s > 0.0 {
            self.of_degrees += 1;
        }
    }

    fn check(&self) -> Result<(), String> {
        if self.of_degrees > self.of_metres { Err(LOOKS_LIKE_DEGREES.to_owned()) } else { Ok(()) }
    }

    /// If nothing ever moved, a whole fleet within one metre is the only sign of degrees.
    pub fn check_at_end(&self) -> Result<(), String> {
        let extent = self.bounds.map_or(0.0, |bounds| bounds.size().length());
        if self.of_metres == 0 && extent > 0.0 && extent < 1.0 {
            return Err(LOOKS_LIKE_DEGREES.to_owned());
        }
        self.check()
    }
}

/// Converts the positions of a trace that is streamed, and so must go by the first.
pub(super) struct Coordinates {
    pub statement: Statement,
    conversion: Option<Conversion>,
    /// While the unit is in doubt: the signs so far, and the latest snapshot.
    doubt: Option<(UnitSigns, Snapshot)>,
}

impl Coordinates {
    pub fn new(statement: Statement) -> Self {
        Self { statement, conversion: None, doubt: None }
    }

    /// Known from the first position on.
    pub fn conversion(&self) -> Option<&Conversion> {
        self.conversion.as_ref()
    }

    #[inline]
    pub fn in_metres(&mut self, written: Vec2) -> Result<Vec2, String> {
        if is_absent(written) {
            return Ok(written);
        }
        if let Some(conversion) = &self.conversion {
            return conversion.apply(written);
        }
        let conversion = self.statement.conversion(written, written)?;
        self.doubt = self.statement.leaves_doubt(&conversion).then(Default::default);
        self.conversion.insert(conversion).apply(written)
    }

    pub fn check_unit(&mut self, now: &Snapshot) -> Result<(), String> {
        let Some((signs, before)) = &mut self.doubt else { return Ok(()) };
        for vehicle in &now.vehicles {
            let earlier = before.vehicles.binary_search_by_key(&vehicle.index, |v| v.index);
            let earlier = earlier.ok().map(|at| (before.time, before.vehicles[at].position));
            signs.add(now.time, vehicle.position, earlier);
        }
        signs.check()?;
        if signs.of_metres >= signs.of_degrees + CLEAR_LEAD {
            self.doubt = None;
        } else {
            before.clone_from(now);
        }
        Ok(())
    }

    pub fn check_unit_at_end(&self) -> Result<(), String> {
        self.doubt.as_ref().map_or(Ok(()), |(signs, _)| signs.check_at_end())
    }
}
