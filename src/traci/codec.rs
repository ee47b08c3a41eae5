//! TraCI's wire format. No length that comes from the wire is trusted.

use byteorder::{BigEndian, ByteOrder};
use bytes::{BufMut, Bytes, BytesMut};

/// A vehicle takes about 70 bytes of a reply, so this is room for millions.
pub(super) const MAX_MESSAGE_BYTES: usize = 256 << 20;
/// What SUMO sends in place of a number that it does not have.
pub(super) const NO_VALUE: f64 = -1_073_741_824.0;

pub(super) mod command {
    pub const VERSION: u8 = 0x00;
    pub const STEP: u8 = 0x02;
    pub const CLOSE: u8 = 0x7f;
    pub const GET_VEHICLE: u8 = 0xa4;
    pub const GET_SIMULATION: u8 = 0xab;
    pub const GET_PERSON: u8 = 0xae;
    pub const SET_VEHICLE: u8 = 0xc4;
    pub const SET_EDGE: u8 = 0xca;
    pub const SUBSCRIBE_VEHICLE: u8 = 0xd4;
    pub const SUBSCRIBE_SIMULATION: u8 = 0xdb;

    /// The id under which the answer to a get or a subscription comes.
    pub const fn response_to(command: u8) -> u8 {
        command + 0x10
    }
}

pub(super) mod variable {
    pub const ID_LIST: u8 = 0x00;
    pub const STOP: u8 = 0x12;
    pub const SLOW_DOWN: u8 = 0x14;
    pub const RESUME: u8 = 0x19;
    pub const END: u8 = 0x1d;
    pub const TARGET: u8 = 0x31;
    pub const SPEED: u8 = 0x40;
    pub const POSITION: u8 = 0x42;
    pub const ANGLE: u8 = 0x43;
    pub const LENGTH: u8 = 0x44;
    pub const COLOUR: u8 = 0x45;
    pub const DECELERATION: u8 = 0x47;
    pub const CLASS: u8 = 0x49;
    pub const WIDTH: u8 = 0x4d;
    pub const ROAD_ID: u8 = 0x50;
    pub const LANE_INDEX: u8 = 0x52;
    pub const ROUTE_EDGES: u8 = 0x54;
    pub const LANE_POSITION: u8 = 0x56;
    pub const TRAVEL_TIME: u8 = 0x58;
    pub const TIME: u8 = 0x66;
    pub const ROUTE_INDEX: u8 = 0x69;
    pub const ARRIVED: u8 = 0x7a;
    pub const STEP_LENGTH: u8 = 0x7b;
    pub const EXPECTED: u8 = 0x7d;
    pub const HEIGHT: u8 = 0xbc;
    pub const REROUTE: u8 = 0x90;
    pub const RIDDEN_VEHICLE: u8 = 0xc3;
}

mod tag {
    pub const POSITION: u8 = 0x01;
    pub const BYTE: u8 = 0x08;
    pub const INT: u8 = 0x09;
    pub const DOUBLE: u8 = 0x0b;
    pub const STRING: u8 = 0x0c;
    pub const STRING_LIST: u8 = 0x0e;
    pub const COMPOUND: u8 = 0x0f;
    pub const COLOUR: u8 = 0x11;
}

/// SUMO declined a command, as for an unknown vehicle. The client can still be used.
///
/// Tell it from other errors with [`anyhow::Error::is`].
#[derive(Debug, thiserror::Error)]
#[error("SUMO refused a command: {0}")]
pub struct Refused(String);

#[derive(Debug)]
pub(super) enum Fault {
    Refused(Refused),
    Malformed(String),
}

pub(super) type Decoded<T> = Result<T, Fault>;

/// An argument of a set command.
#[derive(Clone, Copy)]
pub(super) enum Value<'a> {
    Byte(i8),
    Double(f64),
    Text(&'a str),
    Colour([u8; 4]),
    Compound(&'a [Value<'a>]),
}

/// One message under construction.
pub(super) struct Request(BytesMut);

impl Request {
    pub fn new() -> Self {
        Self(BytesMut::zeroed(4))
    }

    pub fn is_empty(&self) -> bool {
        self.0.len() == 4
    }

    pub fn bare(&mut self, command: u8) -> &mut Self {
        self.command(command, |_| {})
    }

    /// Must be the last command of its message, and the only step: SUMO 1.28 crashes on two.
    pub fn step(&mut self) -> &mut Self {
        self.command(command::STEP, |out| out.put_f64(0.0))
    }

    pub fn get(&mut self, command: u8, variable: u8, id: &str) -> &mut Self {
        self.command(command, |out| {
            out.put_u8(variable);
            put_text(out, id);
        })
    }

    pub fn set(&mut self, command: u8, variable: u8, id: &str, value: Value) -> &mut Self {
        self.command(command, |out| {
            out.put_u8(variable);
            put_text(out, id);
            put_value(out, value);
        })
    }

    /// Subscribes for all time to variables of a whole domain.
    pub fn subscribe(&mut self, command: u8, variables: &[u8]) -> &mut Self {
        self.command(command, |out| {
            out.put_f64(NO_VALUE);
            out.put_f64(NO_VALUE);
            put_text(out, "");
            out.put_u8(variables.len() as u8);
            out.put_slice(variables);
        })
    }

    /// Always in the extended form, which holds any length.
    fn command(&mut self, command: u8, payload: impl FnOnce(&mut BytesMut)) -> &mut Self {
        let start = self.0.len();
        self.0.put_slice(&[0, 0, 0, 0, 0, command]);
        payload(&mut self.0);
        let length = (self.0.len() - start) as u32;
        BigEndian::write_u32(&mut self.0[start + 1..], length);
        self
    }

    /// The whole message, to be sent in one write.
    pub fn framed(&mut self) -> &[u8] {
        let length = self.0.len() as u32;
        BigEndian::write_u32(&mut self.0, length);
        &self.0
    }
}

fn put_text(out: &mut BytesMut, text: &str) {
    out.put_u32(text.len() as u32);
    out.put_slice(text.as_bytes());
}

fn put_value(out: &mut BytesMut, value: Value) {
    match value {
        Value::Byte(byte) => out.put_slice(&[tag::BYTE, byte as u8]),
        Value::Colour([r, g, b, a]) => out.put_slice(&[tag::COLOUR, r, g, b, a]),
        Value::Double(number) => {
            out.put_u8(tag::DOUBLE);
            out.put_f64(number);
        }
        Value::Text(text) => {
            out.put_u8(tag::STRING);
            put_text(out, text);
        }
        Value::Compound(items) => {
            out.put_u8(tag::COMPOUND);
            out.put_u32(items.len() as u32);
            items.iter().for_each(|&item| put_value(out, item));
        }
    }
}

/// The number of bytes that follow a message's first four.
pub(super) fn body_length(header: [u8; 4]) -> Decoded<usize> {
    let length = BigEndian::read_u32(&header) as usize;
    if !(4..=MAX_MESSAGE_BYTES).contains(&length) {
        return malformed(format!("it claims {length} bytes; the limit is {MAX_MESSAGE_BYTES}"));
    }
    Ok(length - 4)
}

pub(super) fn malformed<T>(problem: impl Into<String>) -> Decoded<T> {
    Err(Fault::Malformed(problem.into()))
}

/// The part of a reply, or of one command in it, that has not been read yet.
pub(super) struct Reply<'a>(&'a [u8]);

impl<'a> Reply<'a> {
    pub fn new(body: &'a Bytes) -> Self {
        Self(body)
    }

    /// Reads the status that begins the answer to every command.
    pub fn status(&mut self, command: u8) -> Decoded<()> {
        let mut status = self.command(command)?;
        let (result, length) = (status.byte()?, status.count(1)?);
        let description = status.take(length)?;
        if result == 0 { Ok(()) } else { Err(refused(description)) }
    }

    /// Reads the answer to a get, up to its value.
    pub fn answer(&mut self, command: u8, variable: u8, id: &str) -> Decoded<Self> {
        self.status(command)?;
        let mut answer = self.command(command::response_to(command))?;
        answer.expect("variable", variable)?;
        if answer.bare_text()? != id {
            return malformed(format!("the answer about `{id}` names another object"));
        }
        Ok(answer)
    }

    /// Reads the API number and the name of the server.
    pub fn version(&mut self) -> Decoded<(i32, &'a str)> {
        self.status(command::VERSION)?;
        let mut answer = self.command(command::VERSION)?;
        Ok((BigEndian::read_i32(answer.take(4)?), answer.bare_text()?))
    }

    /// Reads a subscription's result, up to its first variable.
    pub fn subscription(&mut self, command: u8) -> Decoded<Self> {
        let mut result = self.command(command::response_to(command))?;
        let (_id, _variables) = (result.bare_text()?, result.byte()?);
        Ok(result)
    }

    /// Reads a variable of a subscription's result, up to its value.
    pub fn variable(&mut self, variable: u8) -> Decoded<&mut Self> {
        self.expect("variable", variable)?;
        if self.byte()? == 0 { Ok(self) } else { Err(refused(self.text()?.as_bytes())) }
    }

    pub fn int(&mut self) -> Decoded<i32> {
        self.expect("type", tag::INT)?;
        self.take(4).map(BigEndian::read_i32)
    }

    pub fn double(&mut self) -> Decoded<f64> {
        self.expect("type", tag::DOUBLE)?;
        self.bare_double()
    }

    pub fn position(&mut self) -> Decoded<(f64, f64)> {
        self.expect("type", tag::POSITION)?;
        Ok((self.bare_double()?, self.bare_double()?))
    }

    pub fn text(&mut self) -> Decoded<&'a str> {
        self.expect("type", tag::STRING)?;
        self.bare_text()
    }

    pub fn texts(&mut self) -> Decoded<Vec<String>> {
        self.expect("type", tag::STRING_LIST)?;
        (0..self.count(4)?).map(|_| self.bare_text().map(str::to_owned)).collect()
    }

    /// Reads a count of items, each of which takes at least `item_bytes` of what is left.
    pub fn count(&mut self, item_bytes: usize) -> Decoded<usize> {
        let count = BigEndian::read_u32(self.take(4)?) as usize;
        if count > self.0.len() / item_bytes {
            return malformed(format!("a count of {count} with {} bytes left", self.0.len()));
        }
        Ok(count)
    }

    /// Splits off a command. What is left unread of it, such as a newer API's additions, is skipped.
    fn command(&mut self, command: u8) -> Decoded<Self> {
        let (length, header) = match self.byte()? {
            0 => (BigEndian::read_u32(self.take(4)?) as usize, 5),
            short => (usize::from(short), 1),
        };
        let mut content = Self(self.take(length.saturating_sub(header))?);
        content.expect("command", command)?;
        Ok(content)
    }

    fn expect(&mut self, what: &str, expected: u8) -> Decoded<()> {
        match self.byte()? {
            found if found == expected => Ok(()),
            found => malformed(format!("{what} {found:#04x} stands where {expected:#04x} belongs")),
        }
    }

    fn bare_text(&mut self) -> Decoded<&'a str> {
        let length = self.count(1)?;
        str::from_utf8(self.take(length)?).or_else(|_| malformed("a string is not UTF-8"))
    }

    fn bare_double(&mut self) -> Decoded<f64> {
        match BigEndian::read_f64(self.take(8)?) {
            number if number.is_finite() => Ok(number),
            number => malformed(format!("a number is {number}")),
        }
    }

    fn byte(&mut self) -> Decoded<u8> {
        Ok(self.take(1)?[0])
    }

    fn take(&mut self, bytes: usize) -> Decoded<&'a [u8]> {
        let left = self.0.len();
        (self.0.split_off(..bytes))
            .map_or_else(|| malformed(format!("{bytes} bytes are due, but {left} are left")), Ok)
    }
}

fn refused(description: &[u8]) -> Fault {
    Fault::Refused(Refused(String::from_utf8_lossy(description).into_owned()))
}
