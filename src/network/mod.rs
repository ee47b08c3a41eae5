//! What protocols and applications act on: the world, its nodes, packets, records and sensors.

pub(crate) mod capture;
pub(crate) mod ledger;
pub(crate) mod nodes;
pub(crate) mod packet;
pub(crate) mod records;
pub(crate) mod sensors;
pub(crate) mod world;
