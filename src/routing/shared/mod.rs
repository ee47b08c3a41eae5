//! Parts that several protocols use.

pub(super) mod advertiser;
pub(super) mod beacon;
pub(super) mod buffer;
pub(super) mod contention;
pub(super) mod greedy;
pub(super) mod lifetime;
pub(super) mod neighbours;
pub(super) mod room;
pub(super) mod seen;
pub(super) mod settings;
