//! Installs a pinned SUMO from PyPI into the user's cache.

use super::installation::{Installation, cache_dir};
use crate::base::os::{self, tethered};
use crate::base::{child::run_to_end, claim::Claim, files, interrupt};
use anyhow::{Context, Result, bail, ensure};
use std::path::{Path, PathBuf};

pub(crate) const PINNED_VERSION: &str = "1.28.0";
const STAGING: &str = "sumo-unfinished";

pub(super) fn how_to_get_pip() -> String {
    format!("Install Python 3 with pip ({})", os::HOW_TO_INSTALL_PIP)
}

/// pip's target folder. It exists only once it is complete and its SUMO has run.
pub(super) fn package_dir() -> Result<PathBuf> {
    Ok(cache_dir()?.join(format!("sumo-{PINNED_VERSION}")))
}

/// Returns the cache's copy of SUMO, installing it first if it is missing or damaged.
pub(crate) fn setup() -> Result<Installation> {
    let (cache, target) = (cache_dir()?, package_dir()?);
    if let Ok(installed) = verified(&target) {
        return Ok(installed);
    }
    let turn = wait_for_turn(&cache).with_context(|| {
        format!("cannot set up SUMO in {} (ROADCAST_CACHE names another folder)", cache.display())
    })?;
    if let Ok(installed) = verified(&target) {
        return Ok(installed);
    }
    files::starting_with(&cache, STAGING).iter().try_for_each(|killed| files::remove(killed))?;
    let staging = cache.join(format!("{STAGING}-{}", files::unique_name()));
    let installed = pip_install(&staging).and_then(|()| verified(&staging));
    if installed.is_err() || !turn.is_held() {
        files::remove(&staging)?;
        ensure!(turn.is_held(), "another setup has taken over {}", cache.display());
        return installed;
    }
    files::remove(&target)?;
    files::move_to(&staging, &target)?;
    verified(&target)
}

fn wait_for_turn(cache: &Path) -> Result<Claim> {
    loop {
        if let Some(turn) = Claim::take(&cache.join("sumo-setup.claim"))? {
            return Ok(turn);
        }
    }
}

/// The first Python that has pip, and what pip says of its version.
pub(super) fn find_pip() -> Result<(&'static str, String)> {
    let ask = |python: &&'static str| Ok((*python, pip(python, ["--version"])?));
    let or_next = |so_far: Result<_>, python| {
        so_far.or_else(|first| interrupt::check().and_then(|()| ask(python).or(Err(first))))
    };
    os::PYTHONS[1..].iter().fold(ask(&os::PYTHONS[0]), or_next)
}

/// Returns what pip printed.
fn pip<A: AsRef<std::ffi::OsStr>>(
    python: &str,
    args: impl IntoIterator<Item = A>,
) -> Result<String> {
    // `-m` would import a `pip.py` from the working directory.
    let empty = tempfile::tempdir().context("cannot create a temporary folder")?;
    let output = run_to_end(tethered(python).current_dir(&empty).args(["-m", "pip"]).args(args))?;
    if !output.status.success() {
        bail!("pip failed: {}", String::from_utf8_lossy(&output.stderr).trim());
    }
    Ok(String::from_utf8_lossy(&output.stdout).trim().to_owned())
}

fn pip_install(target: &Path) -> Result<()> {
    let (python, _) =
        find_pip().with_context(|| format!("setup needs pip. {}", how_to_get_pip()))?;
    let options = "install --quiet --no-input --no-user --no-compile --only-binary=:all: --target";
    let packages =
        ["eclipse-sumo", "sumo-data"].map(|name| format!("{name}=={PINNED_VERSION}").into());
    let args = options.split(' ').map(PathBuf::from).chain([target.to_owned()]).chain(packages);
    pip(python, args).with_context(|| format!("cannot install eclipse-sumo {PINNED_VERSION}"))?;
    Ok(())
}

fn verified(dir: &Path) -> Result<Installation> {
    let sumo = Installation::at(dir).context("the eclipse-sumo package holds no `sumo` program")?;
    for tool in ["sumo", "netconvert"] {
        let version = sumo.ask_version(tool)?;
        ensure!(version == PINNED_VERSION, "{tool} is version {version}, not {PINNED_VERSION}");
    }
    ensure!(sumo.home().starts_with(os::canonical(dir)?), "the package holds no type maps");
    ensure!(sumo.home().join("data/typemap").is_dir(), "the package holds no type maps");
    Ok(sumo)
}

/// Names every shared library that `program` lacks; the loader itself stops at the first.
pub(super) fn missing_libraries(program: &Path) -> Option<String> {
    let listing = run_to_end(tethered("ldd").arg(program)).ok()?;
    advice_on_libraries(&String::from_utf8_lossy(&listing.stdout))
}

fn advice_on_libraries(ldd_listing: &str) -> Option<String> {
    let missing: std::collections::BTreeSet<_> =
        ldd_listing.lines().filter_map(|line| line.trim().strip_suffix(" => not found")).collect();
    if missing.is_empty() {
        return None;
    }
    let packages: Vec<_> = missing.iter().map(|library| debian_package(library)).collect();
    Some(format!(
        "it needs the system libraries {}. On Debian and Ubuntu, try `apt install {}`",
        Vec::from_iter(missing).join(", "),
        packages.join(" ")
    ))
}

/// Debian Policy 8.1: `libGL.so.1` is in `libgl1`, and `libX11.so.6` in `libx11-6`.
fn debian_package(library: &str) -> String {
    let (name, version) = library.split_once(".so.").unwrap_or((library, ""));
    let dash = if name.ends_with(|c: char| c.is_ascii_digit()) { "-" } else { "" };
    format!("{name}{dash}{version}").to_lowercase()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn missing_libraries_are_named_once_with_their_packages() {
        let listing = "\tlibX11.so.6 => not found\n\tlibm.so.6 => /lib/libm.so.6 (0x7f)\n\
                       \tlibGL.so.1 => not found\n\tlibX11.so.6 => not found\n";
        let advice = advice_on_libraries(listing).unwrap();
        assert!(advice.contains("libraries libGL.so.1, libX11.so.6."), "{advice}");
        assert!(advice.contains("`apt install libgl1 libx11-6`"), "{advice}");
        assert_eq!(advice_on_libraries("\tlibm.so.6 => /lib/libm.so.6 (0x7f)\n"), None);
    }
}
