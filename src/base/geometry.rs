//! Plane geometry in SUMO's coordinates: metres, x to the east, y to the north.

use super::SettingError;
use std::ops::{Add, Mul, Sub};

/// A position in metres, or a velocity in metres per second.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Vec2 {
    /// Eastward part.
    pub x: f64,
    /// Northward part.
    pub y: f64,
}

impl Vec2 {
    /// The origin, or standing still.
    pub const ZERO: Self = Self::new(0.0, 0.0);

    /// A vector from its parts.
    #[inline]
    pub const fn new(x: f64, y: f64) -> Self {
        Self { x, y }
    }

    /// The dot product.
    #[inline]
    pub fn dot(self, other: Self) -> f64 {
        self.x * other.x + self.y * other.y
    }

    /// Positive when `other` points counter-clockwise from `self`.
    #[inline]
    pub fn cross(self, other: Self) -> f64 {
        self.x * other.y - self.y * other.x
    }

    /// The Euclidean length.
    #[inline]
    pub fn length(self) -> f64 {
        self.dot(self).sqrt()
    }

    /// The distance to `other`.
    #[inline]
    pub fn distance(self, other: Self) -> f64 {
        (self - other).length()
    }

    /// The share of the way from `from` to `to` at which that line comes nearest.
    #[inline]
    pub(crate) fn share_along(self, from: Self, to: Self) -> f64 {
        let way = to - from;
        ((self - from).dot(way) / way.dot(way).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0)
    }

    pub(crate) fn distance_to_segment(self, from: Self, to: Self) -> f64 {
        self.distance(from + (to - from) * self.share_along(from, to))
    }

    /// The nearest of `others`.
    pub(crate) fn nearest(self, others: impl IntoIterator<Item = Self>) -> Option<Self> {
        others
            .into_iter()
            .min_by(|a, b| self.distance_squared(*a).total_cmp(&self.distance_squared(*b)))
    }

    /// The square of the distance to `other`, which is cheaper and orders alike.
    #[inline]
    pub fn distance_squared(self, other: Self) -> f64 {
        (self - other).dot(self - other)
    }
}

impl Add for Vec2 {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self::new(self.x + other.x, self.y + other.y)
    }
}

impl Sub for Vec2 {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        Self::new(self.x - other.x, self.y - other.y)
    }
}

impl Mul<f64> for Vec2 {
    type Output = Self;
    #[inline]
    fn mul(self, factor: f64) -> Self {
        Self::new(self.x * factor, self.y * factor)
    }
}

/// An upright rectangle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bounds {
    pub min: Vec2,
    pub max: Vec2,
}

impl Bounds {
    /// The smallest rectangle that holds all of `points`, if there are any.
    pub fn around(points: impl IntoIterator<Item = Vec2>) -> Option<Self> {
        points.into_iter().map(|point| Self { min: point, max: point }).reduce(Self::union)
    }

    pub fn union(self, other: Self) -> Self {
        Self {
            min: Vec2::new(self.min.x.min(other.min.x), self.min.y.min(other.min.y)),
            max: Vec2::new(self.max.x.max(other.max.x), self.max.y.max(other.max.y)),
        }
    }

    pub fn size(self) -> Vec2 {
        self.max - self.min
    }

    /// 0 for a point inside.
    pub fn distance_to(self, point: Vec2) -> f64 {
        let Self { min, max } = self;
        point.distance(Vec2::new(point.x.clamp(min.x, max.x), point.y.clamp(min.y, max.y)))
    }

    pub fn centre(self) -> Vec2 {
        (self.min + self.max) * 0.5
    }

    pub fn area_km2(self) -> f64 {
        self.size().x * self.size().y / 1e6
    }
}

/// Checks the keys `x`, `y`, `lon` and `lat`: one pair of them, or none.
pub(crate) fn check_place(place: [Option<f64>; 4]) -> Result<(), SettingError> {
    let limits = [("x", 1e8), ("y", 1e8), ("lon", 180.0), ("lat", 90.0)];
    for ((key, limit), value) in limits.into_iter().zip(place) {
        value.map_or(Ok(()), |value| SettingError::check_range(key, value, -limit..=limit))?;
    }
    let (key, problem) = match place.map(|value| value.is_some()) {
        [true, true, false, false] | [false, false, true, true] | [false, false, false, false] => {
            return Ok(());
        }
        [false, true, false, false] => ("x", "is missing"),
        [true, false, false, false] => ("y", "is missing"),
        [false, false, false, true] => ("lon", "is missing"),
        [false, false, true, false] => ("lat", "is missing"),
        _ => ("lon", "and `lat` cannot be given beside `x` and `y`"),
    };
    Err(SettingError::new(key, problem))
}
