//! Access to the channel.

pub(crate) mod wifi;
