//! All that differs between operating systems.

use std::ffi::{OsStr, OsString};
use std::os::unix::{ffi::OsStringExt, fs::PermissionsExt, process::CommandExt};
use std::process::{Command, Stdio};
use std::{io, path::Path, sync::OnceLock};

/// Calls `note` on SIGINT and SIGTERM, and ends the process at once if it returns true. It runs
/// in a signal handler, so it may touch atomics only.
pub(super) fn on_request_to_stop(note: fn() -> bool) {
    static NOTE: OnceLock<fn() -> bool> = OnceLock::new();
    extern "C" fn on_signal(_: libc::c_int) {
        if NOTE.get().is_some_and(|note| note()) {
            // SAFETY: `_exit` is async-signal-safe.
            unsafe { libc::_exit(1) }
        }
    }
    NOTE.get_or_init(|| note);
    for signal in [libc::SIGINT, libc::SIGTERM] {
        // SAFETY: the handler touches only atomics.
        unsafe { libc::signal(signal, on_signal as *const () as libc::sighandler_t) };
    }
    // A limit on file size should fail the write, with a message, and not end the process.
    // SAFETY: ignoring a signal runs no code.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
}

/// A command whose process is killed when the *thread* that spawns it ends, however it ends.
pub(crate) fn tethered(program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(program);
    command.stdin(Stdio::null());
    #[cfg(target_os = "linux")]
    {
        let parent = std::process::id();
        let tether = move || {
            // SAFETY: this `prctl` takes no pointers.
            if unsafe { libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL as libc::c_ulong) } != 0 {
                return Err(io::Error::last_os_error());
            }
            // A parent that died before the call above sends no signal.
            let is_orphan = std::os::unix::process::parent_id() != parent;
            if is_orphan { Err(io::Error::from_raw_os_error(libc::ESRCH)) } else { Ok(()) }
        };
        // SAFETY: the closure makes only async-signal-safe calls and does not allocate.
        unsafe { command.pre_exec(tether) };
    }
    command
}

/// The process will not get the terminal's Ctrl-C, and [`kill_group`] can end it with its children.
pub(crate) fn give_own_group(command: &mut Command) {
    command.process_group(0);
}

pub(crate) fn kill_group(leader: u32) {
    // SAFETY: `killpg` takes no pointers.
    unsafe { libc::killpg(leader as libc::pid_t, libc::SIGKILL) };
}

/// NFS may report a full disk only now, which merely dropping the file would hide.
pub(crate) fn close(file: std::fs::File) -> io::Result<()> {
    // SAFETY: the descriptor was the file's own, and is not used again.
    let code = unsafe { libc::close(std::os::fd::IntoRawFd::into_raw_fd(file)) };
    if code == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

pub(crate) fn is_program(path: &Path) -> bool {
    path.metadata().is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o111 != 0)
}

#[cfg(test)]
pub(crate) fn make_executable(path: &Path) {
    std::fs::set_permissions(path, PermissionsExt::from_mode(0o755)).unwrap();
}

pub(crate) fn file_name_from(bytes: Vec<u8>) -> OsString {
    OsString::from_vec(bytes)
}

pub(crate) use std::os::unix::fs::symlink as link_folder;

/// Every simulation that one SUMO feeds keeps its traces open, which can pass the usual 1024 files.
pub(crate) fn raise_open_file_limit() {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: both calls only read or write `limit`.
    unsafe {
        if libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit) == 0 {
            limit.rlim_cur = limit.rlim_cur.max(limit.rlim_max.min(1 << 16));
            libc::setrlimit(libc::RLIMIT_NOFILE, &limit);
        }
    }
}
