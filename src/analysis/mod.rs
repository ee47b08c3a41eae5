//! What is worked out from runs, or beside them.

pub(crate) mod export;
pub(crate) mod fit;
pub(crate) mod links;
pub(crate) mod placement;
