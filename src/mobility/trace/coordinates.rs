//! Metres or degrees: FCD writes both into the same `x` and `y`.

use super::Projection;
use crate::base::{Bounds, Vec2};
use crate::mobility::Snapshot;
use crate::mobility::roster::is_absent;

/// Up to here, a tangent plane shortens no distance by more than 0.05%.
const LOCAL_RADIUS_M: f64 = 200_000.0;
/// As degrees, this is 220 m/s; as metres, slower than anything drives.
const CREEPING_PER_S: f64 = 0.002;
const LOOKS_LIKE_DEGREES: &str = "the positions look like longitude and latitude, but the file \
     does not say so; set `lonlat` to true, or to false if they are metres";

pub(super) enum Coordinates {
    Metres,
    /// Read as metres, while watching for signs of degrees. Holds the latest snapshot.
    Unstated(Option<Snapshot>),
    Projected(Projection),
    Local(Option<TangentPlane>),
}

impl Coordinates {
    pub fn new(lonlat: Option<bool>, projection: Option<Projection>) -> Self {
        match lonlat {
            None => Self::Unstated(None),
            Some(false) => Self::Metres,
            Some(true) => projection.map_or(Self::Local(None), Self::Projected),
        }
    }

    #[inline]
    pub fn in_metres(&mut self, written: Vec2) -> Result<Vec2, String> {
        let Vec2 { x, y } = written;
        match self {
            Self::Metres | Self::Unstated(_) => Ok(written),
            _ if is_absent(written) => Ok(written),
            _ if !could_be_degrees(written) => Err(format!(
                "({x:?}, {y:?}) is not a longitude and latitude; if it is in metres, set `lonlat` \
                 to false"
            )),
            Self::Projected(project) => Ok(project(x, y)),
            Self::Local(plane) => {
                plane.get_or_insert_with(|| TangentPlane::at(written)).project(written)
            }
        }
    }

    /// The first movement in a trace shows its unit.
    pub fn check_unit(&mut self, now: &Snapshot) -> Result<(), String> {
        let Self::Unstated(before) = self else { return Ok(()) };
        let fastest = before.as_ref().map_or(0.0, |before| fastest_change_per_s(before, now));
        if fastest > CREEPING_PER_S || !now.vehicles.iter().all(|v| could_be_degrees(v.position)) {
            *self = Self::Metres;
        } else if fastest > 0.0 {
            return Err(LOOKS_LIKE_DEGREES.to_owned());
        } else {
            *before = Some(now.clone());
        }
        Ok(())
    }

    /// If nothing ever moved, a whole fleet within one metre is the only sign of degrees.
    pub fn check_unit_at_end(&self) -> Result<(), String> {
        let Self::Unstated(Some(last)) = self else { return Ok(()) };
        let bounds = Bounds::around(last.vehicles.iter().map(|vehicle| vehicle.position));
        match bounds.map(|bounds| bounds.size().length()) {
            Some(extent) if extent > 0.0 && extent < 1.0 => Err(LOOKS_LIKE_DEGREES.to_owned()),
            _ => Ok(()),
        }
    }
}

fn could_be_degrees(position: Vec2) -> bool {
    position.x.abs() <= 180.0 && position.y.abs() <= 90.0
}

fn fastest_change_per_s(before: &Snapshot, now: &Snapshot) -> f64 {
    let changes = now.vehicles.iter().filter_map(|vehicle| {
        let at = before.vehicles.binary_search_by_key(&vehicle.index, |v| v.index).ok()?;
        Some(before.vehicles[at].position.distance(vehicle.position))
    });
    changes.fold(0.0, f64::max) / (now.time - before.time).secs()
}

/// East and north on the plane that touches the WGS 84 ellipsoid at one point.
pub(super) struct TangentPlane {
    origin: [f64; 3],
    east: [f64; 3],
    north: [f64; 3],
}

impl TangentPlane {
    fn at(lonlat: Vec2) -> Self {
        let [(sin_lon, cos_lon), (sin_lat, cos_lat)] = sines_and_cosines(lonlat);
        Self {
            origin: earth_centred(lonlat),
            east: [-sin_lon, cos_lon, 0.0],
            north: [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat],
        }
    }

    fn project(&self, lonlat: Vec2) -> Result<Vec2, String> {
        let point = earth_centred(lonlat);
        let offset = [0, 1, 2].map(|axis| point[axis] - self.origin[axis]);
        let along = |other: [f64; 3]| (0..3).map(|axis| offset[axis] * other[axis]).sum::<f64>();
        if along(offset).sqrt() > LOCAL_RADIUS_M {
            let (Vec2 { x, y }, limit_km) = (lonlat, LOCAL_RADIUS_M / 1e3);
            return Err(format!(
                "({x}, {y}) is more than {limit_km} km from the first position; set `net` to a \
                 network with a projection, or `lonlat` to false if these are metres"
            ));
        }
        Ok(Vec2::new(along(self.east), along(self.north)))
    }
}

fn sines_and_cosines(lonlat: Vec2) -> [(f64, f64); 2] {
    [lonlat.x, lonlat.y].map(|degrees| libm::sincos(degrees.to_radians()))
}

fn earth_centred(lonlat: Vec2) -> [f64; 3] {
    const EQUATORIAL_RADIUS_M: f64 = 6_378_137.0;
    const ECCENTRICITY_SQUARED: f64 = 6.694_379_990_14e-3;
    let [(sin_lon, cos_lon), (sin_lat, cos_lat)] = sines_and_cosines(lonlat);
    let normal_m = EQUATORIAL_RADIUS_M / (1.0 - ECCENTRICITY_SQUARED * sin_lat * sin_lat).sqrt();
    let up = (1.0 - ECCENTRICITY_SQUARED) * sin_lat;
    [cos_lat * cos_lon, cos_lat * sin_lon, up].map(|part| normal_m * part)
}
