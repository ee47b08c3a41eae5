//! Linux and macOS.

use std::ffi::{OsStr, OsString};
use std::os::unix::{ffi::OsStringExt, fs::PermissionsExt, process::CommandExt};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::{io, sync::OnceLock};

const IS_MACOS: bool = cfg!(target_os = "macos");

pub(crate) const PYTHONS: &[&str] = &["python3"];
pub(crate) const HOW_TO_INSTALL_PIP: &str = if IS_MACOS {
    "from python.org"
} else {
    "`apt install python3-pip`, `dnf install python3-pip`"
};
pub(crate) const HOW_TO_INSTALL_SUMO: &str =
    if IS_MACOS { "the installer from eclipse.dev/sumo" } else { "`apt install sumo sumo-tools`" };

/// Where SUMO's installer puts it, if that is not on the `PATH`.
pub(crate) fn usual_sumo_homes() -> Vec<PathBuf> {
    let framework = "/Library/Frameworks/EclipseSUMO.framework/Versions/Current/EclipseSUMO";
    Vec::from_iter(IS_MACOS.then(|| framework.into()))
}

/// Calls `note` on SIGINT and SIGTERM, and ends the process at once if it returns true. It runs
/// in a signal handler, so it may touch atomics only.
pub(in crate::base) fn on_request_to_stop(note: fn() -> bool) {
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

/// A command whose process Linux kills when the *thread* that spawns it ends, however it ends.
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

/// The process will not get the terminal's Ctrl-C, and [`Group::kill`] can end it with its children.
pub(crate) fn give_own_group(command: &mut Command) {
    command.process_group(0);
}

/// The process group that a child leads, if it was given its own.
#[derive(Debug)]
pub(crate) struct Group(libc::pid_t);

impl Group {
    pub fn kill(&self) {
        // SAFETY: `killpg` takes no pointers.
        unsafe { libc::killpg(self.0, libc::SIGKILL) };
    }
}

/// Keep the group for as long as the process is to run.
pub(crate) fn spawn(command: &mut Command) -> io::Result<(Child, Group)> {
    let child = command.spawn()?;
    let group = Group(child.id() as libc::pid_t);
    Ok((child, group))
}

/// NFS may report a full disk only now, which merely dropping the file would hide.
pub(crate) fn close(file: std::fs::File) -> io::Result<()> {
    // SAFETY: the descriptor was the file's own, and is not used again.
    let code = unsafe { libc::close(std::os::fd::IntoRawFd::into_raw_fd(file)) };
    if code == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// An open file can still be removed or replaced.
pub(in crate::base) fn check_not_held(_: &Path) -> io::Result<()> {
    Ok(())
}

/// No other program can stand in the way of a rename or a removal, so one attempt is enough.
pub(in crate::base) fn patiently(mut attempt: impl FnMut() -> io::Result<()>) -> io::Result<()> {
    attempt()
}

/// The absolute path without links.
pub(crate) fn canonical(path: &Path) -> io::Result<PathBuf> {
    path.canonicalize()
}

/// Every program can open every path.
pub(crate) fn suits_any_program(_folder: &str) -> bool {
    true
}

pub(crate) fn name_for_any_program(path: &Path) -> Option<PathBuf> {
    Some(path.to_owned())
}

/// How many times `..` surely leads to the root, where it stays put, from a folder about so deep.
pub(crate) fn steps_to_root(depth: usize) -> usize {
    // A link on the way may lead much deeper.
    depth + 100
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

pub(crate) fn link_folder(folder: &Path, link: &Path) -> io::Result<()> {
    std::os::unix::fs::symlink(folder, link)
}

/// Every simulation that one SUMO feeds keeps its traces open, which can pass the usual 1024 files.
pub(crate) fn raise_open_file_limit() {
    // macOS refuses more than its OPEN_MAX.
    let most = if IS_MACOS { 10_240 } else { 1 << 16 };
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: both calls only read or write `limit`.
    unsafe {
        if libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit) == 0 {
            limit.rlim_cur = limit.rlim_cur.max(limit.rlim_max.min(most));
            libc::setrlimit(libc::RLIMIT_NOFILE, &limit);
        }
    }
}
