//! Where roadside units should stand.

#[allow(dead_code)]
pub(crate) mod record;
