//! Finds SUMO's programs and data.

use super::setup;
use crate::base::{bad_input, child::run_to_end, os::is_program, os::tethered};
use anyhow::{Context, Result, bail};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::process::Command;

pub(super) const HOW_TO_GET_SUMO: &str = "Run `roadcast setup` to install SUMO for this user, \
    or install it yourself (`apt install sumo sumo-tools`, `pip install eclipse-sumo`) \
    and name it with --sumo, SUMO_HOME or PATH";

/// One copy of SUMO on this machine.
#[derive(Clone, Debug)]
pub struct Installation {
    /// The real simulator, not pip's Python wrapper, which would orphan it when killed.
    sumo: PathBuf,
    home: PathBuf,
}

impl Installation {
    /// Takes SUMO from `explicit` or else `ROADCAST_SUMO` (each a program or a folder), else from
    /// `SUMO_HOME`, else from `PATH`, else the copy that `roadcast setup` installed.
    ///
    /// # Errors
    /// If there is no SUMO at the place named, or none anywhere.
    pub fn find(explicit: Option<&Path>) -> Result<Self> {
        if let Some(place) = explicit.map(Path::to_owned).or_else(|| path_from_env("ROADCAST_SUMO"))
        {
            return Self::at(&place).ok_or_else(|| {
                bad_input!(
                    "{}: no SUMO here; --sumo and ROADCAST_SUMO take the `sumo` program, \
                     or the folder that holds bin/sumo",
                    place.display()
                )
            });
        }
        (path_from_env("SUMO_HOME").and_then(|home| Self::at(&home)))
            .or_else(|| on_path("sumo").find_map(|program| Self::at(&program)))
            .or_else(|| Self::at(&setup::package_dir().ok()?))
            .with_context(|| format!("SUMO was not found. {HOW_TO_GET_SUMO}"))
    }

    /// The SUMO whose program, `bin` folder, home or pip target folder is `place`.
    pub(super) fn at(place: &Path) -> Option<Self> {
        let within = ["bin/sumo", "sumo", "sumo/bin/sumo"].map(|program| place.join(program));
        let candidates = within.into_iter().rev().chain([place.to_owned()]);
        let mut sumo = candidates.into_iter().find(|path| is_program(path))?.canonicalize().ok()?;
        if is_python_wrapper(&sumo) {
            sumo = behind_wrapper(&sumo)?;
        }
        let prefix = sumo.parent()?.parent()?;
        // SUMO_HOME comes last, as it may belong to another version.
        let home = [prefix.to_owned(), prefix.join("share/sumo")]
            .into_iter()
            .chain(path_from_env("SUMO_HOME").and_then(|home| home.canonicalize().ok()))
            .find(|home| home.join("data/typemap").is_dir())
            .unwrap_or_else(|| prefix.to_owned());
        Some(Self { sumo, home })
    }

    /// What `SUMO_HOME` should be for this copy: the folder that holds `data/typemap`.
    pub fn home(&self) -> &Path {
        &self.home
    }

    /// The path of one of SUMO's programs, such as `netconvert`.
    ///
    /// # Errors
    /// If this copy lacks it.
    pub fn program(&self, tool: &str) -> Result<PathBuf> {
        if tool == "sumo" {
            return Ok(self.sumo.clone());
        }
        [self.sumo.with_file_name(tool), self.home.join("bin").join(tool)]
            .into_iter()
            .find(|path| is_program(path))
            .with_context(|| {
                format!("there is no `{tool}` beside {}. {HOW_TO_GET_SUMO}", self.sumo.display())
            })
    }

    /// Runs `tool` with the data of its own version. The process is killed when the thread that
    /// spawns it ends, so wait for it there, best with [`run_to_end`].
    pub(crate) fn command(&self, tool: &str) -> Result<Command> {
        let mut command = tethered(self.program(tool)?);
        command.env("SUMO_HOME", &self.home);
        let projections = self.home.join("data/proj");
        if projections.is_dir() {
            command.env("PROJ_LIB", &projections).env("PROJ_DATA", &projections);
        }
        Ok(command)
    }

    /// The release, such as `1.15.0`. It is remembered in the cache folder until the program changes.
    ///
    /// # Errors
    /// If the program cannot start, or is not SUMO.
    pub fn version(&self) -> Result<String> {
        let note = self.version_note();
        let remembered = note.as_ref().ok().and_then(|note| std::fs::read_to_string(note).ok());
        if let Some(version) = remembered.filter(|version| !version.is_empty()) {
            return Ok(version);
        }
        let version = self.ask_version("sumo")?;
        // Without a writable cache, the next call merely asks again.
        let _ = note.and_then(|note| write_whole(&note, &version));
        Ok(version)
    }

    fn version_note(&self) -> Result<PathBuf> {
        let file = self.sumo.metadata()?;
        let identity = format!("{:?} {} {:?}", self.sumo, file.len(), file.modified()?);
        Ok(cache_dir()?.join("sumo-versions").join(crate::base::digest::of_text(&identity, 12)))
    }

    /// Runs `tool --version`, which also shows that it can start.
    pub(super) fn ask_version(&self, tool: &str) -> Result<String> {
        let program = self.program(tool)?;
        let output = run_to_end(self.command(tool)?.arg("--version"))?;
        if !output.status.success() {
            let said = String::from_utf8_lossy(&output.stderr);
            let cause =
                setup::missing_libraries(&program).unwrap_or_else(|| said.trim().to_owned());
            bail!("{} cannot start ({}): {cause}", program.display(), output.status);
        }
        version_in(&String::from_utf8_lossy(&output.stdout))
            .with_context(|| format!("{} is not one of SUMO's programs", program.display()))
    }
}

/// Where roadcast keeps what it can make again. The folder may not exist yet.
pub(crate) fn cache_dir() -> Result<PathBuf> {
    let dir = path_from_env("ROADCAST_CACHE")
        .or_else(|| Some(dirs::cache_dir()?.join("roadcast")))
        .context("this user has no cache folder; name one in ROADCAST_CACHE")?;
    Ok(std::path::absolute(dir)?)
}

fn write_whole(path: &Path, text: &str) -> Result<()> {
    let dir = path.parent().context("no folder")?;
    std::fs::create_dir_all(dir)?;
    let mut file = tempfile::NamedTempFile::new_in(dir)?;
    file.write_all(text.as_bytes())?;
    file.persist(path)?;
    Ok(())
}

/// The first line is "Eclipse SUMO sumo Version 1.15.0" or "Eclipse SUMO sumo 1.28.0".
fn version_in(banner: &str) -> Option<String> {
    let line = banner.lines().find(|line| line.contains("SUMO"))?;
    line.split_whitespace().next_back().map(str::to_owned)
}

pub(super) fn path_from_env(name: &str) -> Option<PathBuf> {
    std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}

fn on_path(name: &str) -> impl Iterator<Item = PathBuf> {
    let folders: Vec<_> =
        std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()).collect();
    folders.into_iter().map(move |folder| folder.join(name)).filter(|path| is_program(path))
}

/// Recognises pip's entry point, and pyenv's shim in front of it.
fn is_python_wrapper(program: &Path) -> bool {
    let mut head = Vec::new();
    let read = std::fs::File::open(program).and_then(|file| file.take(2048).read_to_end(&mut head));
    let head = String::from_utf8_lossy(&head);
    read.is_ok()
        && head.starts_with("#!")
        && (head.contains("from sumo import") || head.contains("PYENV_ROOT"))
}

fn behind_wrapper(wrapper: &Path) -> Option<PathBuf> {
    let prefix = wrapper.parent()?.parent()?;
    let pythons = std::fs::read_dir(prefix.join("lib")).into_iter().flatten().flatten();
    let mut sites: Vec<_> = pythons
        .flat_map(|python| ["site-packages", "dist-packages"].map(|site| python.path().join(site)))
        .collect();
    sites.sort();
    let in_site = |site: PathBuf| Some(site.join("sumo/bin/sumo")).filter(|path| is_program(path));
    let sumo = sites.into_iter().chain([prefix.to_owned()]).find_map(in_site).or_else(|| {
        // The empty entry of `sys.path` would import a `sumo` from the working directory.
        let script = "import sys; del sys.path[0]; import sumo; print(sumo.__path__[0] + '/..')";
        let output = run_to_end(tethered("python3").args(["-c", script])).ok()?;
        let site = String::from_utf8(output.stdout).ok().filter(|_| output.status.success())?;
        in_site(site.trim_end().into())
    })?;
    sumo.canonicalize().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn write_program(path: &Path, text: &str) {
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
        crate::base::os::make_executable(path);
    }

    #[test]
    fn pips_wrapper_leads_to_the_real_program_and_its_home() {
        let venv = tempfile::tempdir().unwrap();
        let home = venv.path().canonicalize().unwrap().join("lib/python3.12/site-packages/sumo");
        write_program(&venv.path().join("bin/sumo"), "#!/bin/python3\nfrom sumo import sumo\n");
        write_program(&home.join("bin/sumo"), "\x7fELF");
        std::fs::create_dir_all(home.join("data/typemap")).unwrap();
        for place in [venv.path(), &venv.path().join("bin/sumo"), &home, &home.join("bin")] {
            let found = Installation::find(Some(place)).unwrap();
            assert_eq!(found.program("sumo").unwrap(), home.join("bin/sumo"));
            assert_eq!(found.home(), home);
        }
    }

    #[test]
    fn a_named_place_without_sumo_is_bad_input_and_no_reason_to_look_elsewhere() {
        let empty = tempfile::tempdir().unwrap();
        let error = Installation::find(Some(empty.path())).unwrap_err();
        assert!(crate::base::error::is_bad_input(&error));
        assert!(error.to_string().contains(empty.path().to_str().unwrap()));
    }

    #[test]
    fn both_forms_of_the_banner_give_the_version() {
        assert_eq!(version_in("Eclipse SUMO sumo Version 1.15.0\n Build").unwrap(), "1.15.0");
        assert_eq!(version_in("Eclipse SUMO sumo 1.28.0\n Build").unwrap(), "1.28.0");
        assert_eq!(version_in("ls (GNU coreutils) 9.1"), None);
    }

    #[test]
    fn the_installed_sumo_has_type_maps_and_tools_of_its_own_version() {
        let sumo = Installation::find(None).unwrap();
        assert!(sumo.home().join("data/typemap/osmNetconvert.typ.xml").is_file());
        assert_eq!(sumo.version().unwrap(), sumo.ask_version("netconvert").unwrap());
    }
}
