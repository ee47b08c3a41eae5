//! All that differs between operating systems. Both modules offer the same names.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

pub(crate) use system::*;

/// Whether two file names that differ only in case usually name one file.
pub(crate) const IGNORES_CASE: bool = cfg!(any(windows, target_os = "macos"));

/// Whether another process can listen on a port that we keep bound, and be refused connections
/// until it does. macOS drops those attempts in silence, and SUMO shares no port on Windows.
pub(crate) const SHARES_BOUND_PORTS: bool = cfg!(target_os = "linux");
