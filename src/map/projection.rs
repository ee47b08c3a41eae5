//! Longitude and latitude to a network's coordinates, and back.

use super::tangent_plane::TangentPlane;
use crate::base::{Vec2, bad_input};
use crate::input::excerpt;
use anyhow::Result;
use proj4rs::{Proj, adaptors::transform_vertex_2d};
use serde::{Deserialize, Serialize};

/// The metres of a degree under SUMO's `--simple-projection`, at the equator.
const SIMPLE_DEGREE_M: Vec2 = Vec2::new(111_320.0, 111_136.0);

/// How a network lies on the globe. The default is that of a network which does not say.
#[derive(Clone, Debug)]
pub(crate) struct Projection {
    /// Or why it is unknown. That matters only once it is needed.
    method: Result<Method, String>,
    /// As the network gives them.
    parameters: String,
    offset: Vec2,
}

#[derive(Clone, Debug)]
enum Method {
    /// The globe and the plane.
    Proj(Box<[Proj; 2]>),
    Simple,
    Tangent(TangentPlane),
}

/// A [`Projection`] as a result folder keeps it.
#[derive(Default, Deserialize, Serialize)]
pub(crate) struct StoredProjection {
    parameters: String,
    offset: [f64; 2],
    /// The longitude and latitude of a tangent plane's origin.
    touching_at: Option<[f64; 2]>,
}

impl From<&StoredProjection> for Projection {
    fn from(stored: &StoredProjection) -> Self {
        match stored.touching_at {
            Some([lon, lat]) => Self::touching_at(lon, lat),
            None => Self::new(&stored.parameters, Vec2::new(stored.offset[0], stored.offset[1])),
        }
    }
}

impl Default for Projection {
    fn default() -> Self {
        let reason = "the road network has no geographic projection";
        Self { method: Err(reason.into()), parameters: String::new(), offset: Vec2::ZERO }
    }
}

impl Projection {
    /// From the `projParameter` and `netOffset` of SUMO's `<location>`.
    pub fn new(parameters: &str, offset: Vec2) -> Self {
        let unsupported = |reason| {
            format!(
                "the network's projection `{}` is not supported ({reason})",
                excerpt(parameters)
            )
        };
        let method = match parameters.trim() {
            "" | "!" => Self::default().method,
            "-" => Ok(Method::Simple),
            _ => proj_method(parameters).map_err(unsupported),
        };
        Self { method, parameters: parameters.to_owned(), offset }
    }

    /// Metres east and north of a place, for degrees that come without a network.
    pub fn touching_at(lon: f64, lat: f64) -> Self {
        Self {
            method: Ok(Method::Tangent(TangentPlane::at(Vec2::new(lon, lat)))),
            ..Self::default()
        }
    }

    pub fn is_known(&self) -> bool {
        self.method.is_ok()
    }

    pub fn why_unknown(&self) -> Option<&str> {
        self.method.as_ref().err().map(String::as_str)
    }

    pub fn stored(&self) -> StoredProjection {
        let touching_at = match &self.method {
            Ok(Method::Tangent(plane)) => Some([plane.lon_lat.x, plane.lon_lat.y]),
            _ => None,
        };
        let (parameters, offset) = (self.parameters.clone(), [self.offset.x, self.offset.y]);
        StoredProjection { parameters, offset, touching_at }
    }

    /// What the network adds to its projection's coordinates.
    pub fn offset(&self) -> Vec2 {
        self.offset
    }

    /// The place at a longitude and a latitude in degrees.
    pub fn to_xy(&self, lon: f64, lat: f64) -> Result<Vec2> {
        let method = self.method()?;
        if !(lon.abs() <= 180.0 && lat.abs() <= 90.0) {
            return Err(bad_input!("longitude {lon}, latitude {lat} is no place on Earth"));
        }
        let (x, y) = match method {
            Method::Proj(systems) => {
                transform_vertex_2d(&systems[0], &systems[1], (lon.to_radians(), lat.to_radians()))
                    .unwrap_or((f64::NAN, f64::NAN))
            }
            Method::Simple => {
                (lon * SIMPLE_DEGREE_M.x * libm::cos(lat.to_radians()), lat * SIMPLE_DEGREE_M.y)
            }
            Method::Tangent(plane) => {
                return plane.project(Vec2::new(lon, lat)).ok_or_else(|| {
                    bad_input!(
                        "({lon}, {lat}) is more than {} km from the first position; set `net` to a \
                         network with a projection, or `lonlat` to false if these are metres",
                        TangentPlane::RADIUS_M / 1e3
                    )
                });
            }
        };
        if !(x.is_finite() && y.is_finite()) {
            return Err(bad_input!("longitude {lon}, latitude {lat} is too far from the network"));
        }
        Ok(Vec2::new(x, y) + self.offset)
    }

    /// The longitude and the latitude of a place, in degrees.
    pub fn to_lon_lat(&self, place: Vec2) -> Result<(f64, f64)> {
        let Vec2 { x, y } = place - self.offset;
        let degrees = match self.method()? {
            Method::Proj(systems) => transform_vertex_2d(&systems[1], &systems[0], (x, y))
                .ok()
                .map(|(lon, lat)| (lon.to_degrees(), lat.to_degrees())),
            Method::Simple => {
                let lat = y / SIMPLE_DEGREE_M.y;
                Some((x / SIMPLE_DEGREE_M.x / libm::cos(lat.to_radians()), lat))
            }
            Method::Tangent(plane) => plane.lon_lat_of(place).map(|found| (found.x, found.y)),
        };
        degrees
            .ok_or_else(|| bad_input!("x {}, y {} is too far from the network", place.x, place.y))
    }

    /// A place that is given in the coordinates of `other`.
    pub(super) fn convert(&self, place: Vec2, other: &Self) -> Result<Vec2> {
        if self.parameters == other.parameters {
            return Ok(place + (self.offset - other.offset));
        }
        let (lon, lat) = other.to_lon_lat(place)?;
        self.to_xy(lon, lat)
    }

    fn method(&self) -> Result<&Method> {
        let unusable = |reason| bad_input!("longitude and latitude cannot be used: {reason}");
        self.method.as_ref().map_err(unusable)
    }
}

fn proj_method(parameters: &str) -> Result<Method, String> {
    let lower = parameters.to_lowercase();
    if lower.contains("epsg:") {
        return Err("roadcast has no list of EPSG codes; write it out in the network's \
                    `projParameter`, as in `+proj=utm +zone=32 +ellps=GRS80`"
            .into());
    }
    if lower.contains("nad27") || lower.replace("+nadgrids=@null", "").contains("+nadgrids") {
        return Err("its datum needs a grid file".into());
    }
    let plane = Proj::from_proj_string(parameters).map_err(|error| error.to_string())?;
    // As in SUMO, degrees are on WGS 84 if the projection names a datum to shift them to, and
    // otherwise on its own ellipsoid.
    let (a, b) = plane.ellipse_parameters();
    let shifts = lower.contains("+towgs84") || lower.replace("+datum=wgs84", "").contains("+datum");
    let globe = if shifts { "+datum=WGS84".to_owned() } else { format!("+a={a} +b={b}") };
    let globe = Proj::from_proj_string(&format!("+proj=longlat {globe}"));
    Ok(Method::Proj(Box::new([globe.map_err(|error| error.to_string())?, plane])))
}
