//! Longitude and latitude to a network's coordinates, and back.

use crate::base::{Vec2, bad_input};
use crate::input::excerpt;
use anyhow::Result;
use proj4rs::{Proj, adaptors::transform_vertex_2d};

/// How a network lies on the globe. The default is that of a network which does not say.
#[derive(Clone, Debug)]
pub(crate) struct Projection {
    /// The globe and the plane, or why they are unknown. That matters only once they are needed.
    systems: Result<Box<[Proj; 2]>, String>,
    offset: Vec2,
}

impl Default for Projection {
    fn default() -> Self {
        let reason = "the road network has no geographic projection";
        Self { systems: Err(reason.into()), offset: Vec2::ZERO }
    }
}

impl Projection {
    /// From the `projParameter` and `netOffset` of SUMO's `<location>`.
    pub fn new(parameters: &str, offset: Vec2) -> Self {
        if matches!(parameters.trim(), "" | "!") {
            return Self::default();
        }
        let systems = Proj::from_proj_string(parameters).and_then(|plane| {
            // SUMO shifts no datum: it takes degrees to be on the projection's own ellipsoid.
            let (a, b) = plane.ellipse_parameters();
            let globe = Proj::from_proj_string(&format!("+proj=longlat +a={a} +b={b}"))?;
            Ok(Box::new([globe, plane]))
        });
        let unsupported = |error| {
            format!("the network's projection `{}` is not supported ({error})", excerpt(parameters))
        };
        Self { systems: systems.map_err(unsupported), offset }
    }

    /// The place at a longitude and a latitude in degrees.
    pub fn to_xy(&self, lon: f64, lat: f64) -> Result<Vec2> {
        let [globe, plane] = self.systems()?;
        if !(lon.abs() <= 180.0 && lat.abs() <= 90.0) {
            return Err(bad_input!("longitude {lon}, latitude {lat} is no place on Earth"));
        }
        match transform_vertex_2d(globe, plane, (lon.to_radians(), lat.to_radians())) {
            Ok((x, y)) if x.is_finite() && y.is_finite() => Ok(Vec2::new(x, y) + self.offset),
            _ => Err(bad_input!("longitude {lon}, latitude {lat} is too far from the network")),
        }
    }

    /// The longitude and the latitude of a place, in degrees.
    pub fn to_lon_lat(&self, place: Vec2) -> Result<(f64, f64)> {
        let [globe, plane] = self.systems()?;
        let Vec2 { x, y } = place - self.offset;
        let (lon, lat) = transform_vertex_2d(plane, globe, (x, y))
            .map_err(|_| bad_input!("x {}, y {} is too far from the network", place.x, place.y))?;
        Ok((lon.to_degrees(), lat.to_degrees()))
    }

    fn systems(&self) -> Result<&[Proj; 2]> {
        let unusable = |reason| bad_input!("longitude and latitude cannot be used: {reason}");
        self.systems.as_deref().map_err(unusable)
    }
}
