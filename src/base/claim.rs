//! Keeps other processes out of a folder without file locks, which on NFS may do nothing.
//!
//! The holder rewrites a file several times a second. Whoever finds that file unchanged for a while
//! takes its holder for dead. It may only be suspended, so a holder asks [`Claim::is_held`] before
//! it does anything lasting.

use super::files::{cannot_write, unique_name};
use super::interrupt;
use anyhow::{Context, Result};
use std::fs::{self, File};
use std::io::{self, ErrorKind, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

const BEAT: Duration = Duration::from_millis(250);
const PATIENCE: Duration = Duration::from_secs(5);

pub(crate) struct Claim {
    path: PathBuf,
    holder: String,
    /// The thread ends when the sender is dropped, or the claim is lost.
    heart: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
}

impl Claim {
    /// `path` is the claim's file. Gives `None` if a living process holds it.
    pub fn take(path: &Path) -> Result<Option<Self>> {
        let folder = path.parent().unwrap_or(Path::new(""));
        fs::create_dir_all(folder).with_context(|| cannot_write(folder))?;
        loop {
            match File::create_new(path) {
                Ok(file) => return Self::hold(path, file).map(Some),
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                Err(error) => return Err(error).with_context(|| cannot_write(folder)),
            }
            if is_alive(path)? {
                return Ok(None);
            }
        }
    }

    fn hold(path: &Path, mut file: File) -> Result<Self> {
        let (path, holder) = (path.to_owned(), unique_name());
        if let Err(error) = beat(&mut file, &holder, 0) {
            let _ = fs::remove_file(&path);
            return Err(error).with_context(|| cannot_write(&path));
        }
        let (stop, stopped) = mpsc::channel();
        let (own_path, own_name) = (path.clone(), holder.clone());
        let thread = std::thread::spawn(move || {
            let mut count = 0;
            while stopped.recv_timeout(BEAT) == Err(RecvTimeoutError::Timeout)
                && !is_lost(&own_path, &own_name)
            {
                count += 1;
                // At worst the claim lapses, which its holder notices.
                let _ = beat(&mut file, &own_name, count).and_then(|()| file.sync_data());
            }
        });
        Ok(Self { path, holder, heart: Some((stop, thread)) })
    }

    pub fn is_held(&self) -> bool {
        !is_lost(&self.path, &self.holder)
    }

    /// Cheap enough for every step, but up to a beat late.
    pub fn seems_held(&self) -> bool {
        self.heart.as_ref().is_some_and(|(_, thread)| !thread.is_finished())
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.heart.take() {
            drop(stop);
            let _ = thread.join();
        }
        if self.is_held() {
            let _ = fs::remove_file(&self.path);
        }
    }
}

fn beat(file: &mut File, holder: &str, count: u64) -> io::Result<()> {
    file.rewind()?;
    file.write_all(format!("{holder} {count}\n").as_bytes())
}

/// A failure to read, as with too many open files, is no sign of another holder.
fn is_lost(path: &Path, holder: &str) -> bool {
    match fs::read(path) {
        Ok(content) => !content.starts_with(holder.as_bytes()),
        Err(error) => error.kind() == ErrorKind::NotFound,
    }
}

/// Watches another's claim, and removes it if it does not change. No two clocks are compared.
fn is_alive(path: &Path) -> Result<bool> {
    let (first, start) = (fs::read(path).ok(), Instant::now());
    while start.elapsed() < PATIENCE {
        interrupt::check()?;
        std::thread::sleep(interrupt::POLL_INTERVAL);
        match fs::read(path) {
            Err(error) if error.kind() == ErrorKind::NotFound && !path.is_symlink() => {
                return Ok(false);
            }
            Ok(now) if Some(&now) != first.as_ref() => return Ok(true),
            _ => {}
        }
    }
    super::files::remove(path).map(|()| false)
}
