//! East and north on the plane that touches the WGS 84 ellipsoid at one point.

use crate::base::Vec2;

#[derive(Clone, Debug)]
pub(super) struct TangentPlane {
    pub lon_lat: Vec2,
    origin: [f64; 3],
    east: [f64; 3],
    north: [f64; 3],
}

impl TangentPlane {
    /// Up to here, the plane shortens no distance by more than 0.05%.
    pub const RADIUS_M: f64 = 200_000.0;

    pub fn at(lon_lat: Vec2) -> Self {
        let [(sin_lon, cos_lon), (sin_lat, cos_lat)] = sines_and_cosines(lon_lat);
        Self {
            lon_lat,
            origin: earth_centred(lon_lat),
            east: [-sin_lon, cos_lon, 0.0],
            north: [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat],
        }
    }

    /// `None` beyond [`Self::RADIUS_M`].
    pub fn project(&self, lon_lat: Vec2) -> Option<Vec2> {
        let point = earth_centred(lon_lat);
        let offset = [0, 1, 2].map(|axis| point[axis] - self.origin[axis]);
        let along = |other: [f64; 3]| (0..3).map(|axis| offset[axis] * other[axis]).sum::<f64>();
        (along(offset).sqrt() <= Self::RADIUS_M)
            .then(|| Vec2::new(along(self.east), along(self.north)))
    }

    /// Corrects a guess by its error on a sphere, which gains two digits or so each time.
    pub fn lon_lat_of(&self, place: Vec2) -> Option<Vec2> {
        const DEGREE_M: f64 = 111_200.0;
        (0..10).try_fold(self.lon_lat, |guess, _| {
            let error = (place - self.project(guess)?) * (1.0 / DEGREE_M);
            Some(guess + Vec2::new(error.x / libm::cos(guess.y.to_radians()), error.y))
        })
    }
}

fn sines_and_cosines(lon_lat: Vec2) -> [(f64, f64); 2] {
    [lon_lat.x, lon_lat.y].map(|degrees| libm::sincos(degrees.to_radians()))
}

fn earth_centred(lon_lat: Vec2) -> [f64; 3] {
    const EQUATORIAL_RADIUS_M: f64 = 6_378_137.0;
    const ECCENTRICITY_SQUARED: f64 = 6.694_379_990_14e-3;
    let [(sin_lon, cos_lon), (sin_lat, cos_lat)] = sines_and_cosines(lon_lat);
    let normal_m = EQUATORIAL_RADIUS_M / (1.0 - ECCENTRICITY_SQUARED * sin_lat * sin_lat).sqrt();
    let up = (1.0 - ECCENTRICITY_SQUARED) * sin_lat;
    [cos_lat * cos_lon, cos_lat * sin_lon, up].map(|part| normal_m * part)
}
