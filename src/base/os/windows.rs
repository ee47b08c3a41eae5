//! Windows.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::os::windows::ffi::{OsStrExt, OsStringExt};
use std::os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle};
use std::os::windows::{fs::OpenOptionsExt, process::CommandExt};
use std::path::{Component, Path, PathBuf, Prefix};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{io, ptr, sync::OnceLock};
use windows_sys::Win32::Foundation::{ERROR_ACCESS_DENIED, ERROR_SHARING_VIOLATION};
use windows_sys::Win32::Storage::FileSystem::{DELETE, GetShortPathNameW};
use windows_sys::Win32::System::Console::{CTRL_CLOSE_EVENT, SetConsoleCtrlHandler};
use windows_sys::Win32::System::JobObjects::{
    AssignProcessToJobObject, CreateJobObjectW, JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE,
    JOBOBJECT_EXTENDED_LIMIT_INFORMATION, JobObjectExtendedLimitInformation,
    SetInformationJobObject, TerminateJobObject,
};
use windows_sys::Win32::System::Threading::{CREATE_NEW_PROCESS_GROUP, DETACHED_PROCESS};
use windows_sys::core::BOOL;

/// `python3` comes last, as it is often only an advertisement for the Microsoft Store.
pub(crate) const PYTHONS: &[&str] = &["python", "py", "python3"];
pub(crate) const HOW_TO_INSTALL_PIP: &str = "from python.org";
pub(crate) const HOW_TO_INSTALL_SUMO: &str = "the installer from eclipse.dev/sumo";

/// Where SUMO's installer puts it.
pub(crate) fn usual_sumo_homes() -> Vec<PathBuf> {
    let folders = ["ProgramFiles(x86)", "ProgramFiles"].into_iter().filter_map(std::env::var_os);
    folders.map(|folder| Path::new(&folder).join(r"Eclipse\Sumo")).collect()
}

/// Calls `note` on Ctrl-C, on Ctrl-Break and when the console closes, and ends the process at once
/// if it returns true.
pub(in crate::base) fn on_request_to_stop(note: fn() -> bool) {
    static NOTE: OnceLock<fn() -> bool> = OnceLock::new();
    extern "system" fn on_event(event: u32) -> BOOL {
        if NOTE.get().is_some_and(|note| note()) {
            std::process::exit(1);
        }
        if event == CTRL_CLOSE_EVENT {
            // Windows ends the process when this returns, and otherwise after five seconds.
            std::thread::sleep(Duration::from_secs(5));
        }
        true.into()
    }
    if NOTE.set(note).is_ok() {
        // SAFETY: the handler is an ordinary function, which runs on a thread of its own.
        unsafe { SetConsoleCtrlHandler(Some(on_event), true.into()) };
    }
}

/// A command whose process, if [`spawn`] starts it, is killed when ours ends, however it ends.
pub(crate) fn tethered(program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(program);
    command.stdin(Stdio::null());
    command
}

/// The process gets no console, and so nothing of what happens to ours.
pub(crate) fn give_own_group(command: &mut Command) {
    command.creation_flags(CREATE_NEW_PROCESS_GROUP | DETACHED_PROCESS);
}

/// A job object. Windows kills its processes when the handle closes, as it does when we are killed.
#[derive(Debug)]
pub(crate) struct Group(OwnedHandle);

impl Group {
    fn new() -> io::Result<Self> {
        // SAFETY: both arguments are optional.
        let job = unsafe { CreateJobObjectW(ptr::null(), ptr::null()) };
        if job.is_null() {
            return Err(io::Error::last_os_error());
        }
        // SAFETY: the handle is open, and nothing else owns it.
        let group = Self(unsafe { OwnedHandle::from_raw_handle(job) });
        let mut limits = JOBOBJECT_EXTENDED_LIMIT_INFORMATION::default();
        limits.BasicLimitInformation.LimitFlags = JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE;
        let (class, bytes) = (JobObjectExtendedLimitInformation, size_of_val(&limits) as u32);
        // SAFETY: `limits` has the type and the size that the class calls for.
        check(unsafe { SetInformationJobObject(job, class, (&raw const limits).cast(), bytes) })?;
        Ok(group)
    }

    pub fn kill(&self) {
        // What a shell reports for SIGKILL. 1 would be SUMO's own code for bad input.
        const KILLED: u32 = 137;
        // SAFETY: the handle is open.
        unsafe { TerminateJobObject(self.0.as_raw_handle(), KILLED) };
    }
}

/// Keep the group for as long as the process is to run.
pub(crate) fn spawn(command: &mut Command) -> io::Result<(Child, Group)> {
    let group = Group::new()?;
    let mut child = command.spawn()?;
    // SAFETY: both handles are open.
    let joined =
        unsafe { AssignProcessToJobObject(group.0.as_raw_handle(), child.as_raw_handle()) };
    // A process that has already ended cannot join.
    if let Err(error) = check(joined)
        && child.try_wait()?.is_none()
    {
        child.kill()?;
        return Err(error);
    }
    Ok((child, group))
}

fn check(has_succeeded: BOOL) -> io::Result<()> {
    if has_succeeded == 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

/// Windows reports a full disk when the bytes are written.
pub(crate) fn close(file: File) -> io::Result<()> {
    drop(file);
    Ok(())
}

/// Fails if another program keeps the file from being removed or replaced, as Excel does.
pub(in crate::base) fn check_not_held(path: &Path) -> io::Result<()> {
    match File::options().access_mode(DELETE).open(path) {
        Err(error) if error.raw_os_error() == Some(ERROR_SHARING_VIOLATION as i32) => Err(error),
        _ => Ok(()),
    }
}

/// Repeats a rename or a removal for a while, since virus scanners briefly hold each new file.
pub(in crate::base) fn patiently(mut attempt: impl FnMut() -> io::Result<()>) -> io::Result<()> {
    const PATIENCE: Duration = Duration::from_secs(2);
    let may_pass = [ERROR_ACCESS_DENIED, ERROR_SHARING_VIOLATION].map(|code| Some(code as i32));
    let start = Instant::now();
    loop {
        match attempt() {
            Err(error)
                if may_pass.contains(&error.raw_os_error()) && start.elapsed() < PATIENCE =>
            {
                std::thread::sleep(Duration::from_millis(50));
            }
            result => return result,
        }
    }
}

/// The absolute path without links, and without the `\\?\` that SUMO cannot read.
pub(crate) fn canonical(path: &Path) -> io::Result<PathBuf> {
    // RAM disks and some shared folders cannot say what their files are called.
    let path = path.canonicalize().or_else(|_| path.metadata().and(std::path::absolute(path)))?;
    let mut parts = path.components();
    let Some(Component::Prefix(prefix)) = parts.next() else { return Ok(path) };
    let volume = match prefix.kind() {
        Prefix::VerbatimDisk(letter) => format!("{}:", char::from(letter)).into(),
        Prefix::VerbatimUNC(server, share) => [OsStr::new(r"\"), server, share].join(r"\".as_ref()),
        _ => return Ok(path),
    };
    Ok(PathBuf::from(volume).join(parts.as_path()))
}

/// Whether a program that knows neither long paths nor Unicode can open files in `folder`.
pub(crate) fn suits_any_program(folder: &str) -> bool {
    // Of the 260 letters, this leaves some for the file's name and for the way to the folder.
    folder.is_ascii() && folder.len() <= 120
}

/// A name of `path` that a program without Unicode can read: its own, or its short (8.3) one.
pub(crate) fn name_for_any_program(path: &Path) -> Option<PathBuf> {
    if path.as_os_str().is_ascii() {
        return Some(path.to_owned());
    }
    let long: Vec<_> = path.as_os_str().encode_wide().chain([0]).collect();
    let mut short = [0; 1024];
    // SAFETY: `long` ends in a zero, and `short` has the length that is given.
    let length =
        unsafe { GetShortPathNameW(long.as_ptr(), short.as_mut_ptr(), short.len() as u32) };
    // A disk without short names gives the long one back.
    let short = OsString::from_wide(short.get(..length as usize)?);
    (!short.is_empty() && short.is_ascii()).then(|| short.into())
}

/// How many times `..` surely leads to the root, where it stays put, from a folder about so deep.
pub(crate) fn steps_to_root(depth: usize) -> usize {
    // Few to spare, since they count towards the length of a path.
    depth + 4
}

pub(crate) fn is_program(path: &Path) -> bool {
    path.is_file() && path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("exe"))
}

#[cfg(test)]
pub(crate) fn make_executable(_: &Path) {}

pub(crate) fn file_name_from(bytes: Vec<u8>) -> OsString {
    String::from_utf8_lossy(&bytes).into_owned().into()
}

/// Links need a privilege that users seldom have, and junctions work on local NTFS disks only.
pub(crate) fn link_folder(_folder: &Path, _link: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

/// A process may open millions of files.
pub(crate) fn raise_open_file_limit() {}
