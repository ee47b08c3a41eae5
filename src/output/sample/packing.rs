//! Long lists of small integers as text: zigzag, then seven bits to a byte, then Base64.

use crate::base::Vec2;
use base64::prelude::{BASE64_STANDARD, Engine};

/// A position in decimetres.
pub(crate) type Place = [i32; 2];

pub(crate) fn place(position: Vec2) -> Place {
    [position.x, position.y].map(|metres| (metres * 10.0 + 0.5f64.copysign(metres)) as i32)
}

pub(crate) fn position([x, y]: Place) -> Vec2 {
    Vec2::new(f64::from(x) / 10.0, f64::from(y) / 10.0)
}

#[derive(Default)]
pub(super) struct Packer(Vec<u8>);

impl Packer {
    pub fn integer(&mut self, value: i64) -> &mut Self {
        let mut rest = ((value << 1) ^ (value >> 63)) as u64;
        while rest >= 0x80 {
            self.0.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        self.0.push(rest as u8);
        self
    }

    pub fn count(&mut self, value: usize) -> &mut Self {
        self.integer(value as i64)
    }

    /// Writes the way from `from` to `to`, which is short where they are close.
    pub fn offset(&mut self, from: Place, to: Place) -> &mut Self {
        let [east, north] = [0, 1].map(|axis| i64::from(to[axis]) - i64::from(from[axis]));
        self.integer(east).integer(north)
    }

    pub fn finish(self) -> String {
        BASE64_STANDARD.encode(self.0)
    }
}
