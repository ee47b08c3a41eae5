//! The scenario's `[mac]` table.

use crate::base::SettingError;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct MacSettings {
    /// Four access categories instead of DCF's single queue.
    pub edca: bool,
    /// The category of routing protocols' control frames under EDCA.
    pub control_category: Category,
    /// Frames that a queue holds.
    pub queue: usize,
    /// Transmissions of a unicast frame before it is given up.
    pub attempts: u8,
}

impl Default for MacSettings {
    fn default() -> Self {
        Self { edca: false, control_category: Category::Vo, queue: 500, attempts: 7 }
    }
}

impl MacSettings {
    pub fn check(&self) -> Result<(), SettingError> {
        SettingError::check_range("queue", self.queue, 1..=100_000)?;
        SettingError::check_range("attempts", self.attempts, 1..=100)
    }
}

/// An EDCA access category, from the most urgent down.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Category {
    Vo,
    Vi,
    #[default]
    Be,
    Bk,
}
