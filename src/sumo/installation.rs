//! Finds SUMO's programs and data.

use super::setup;
use crate::base::os::{self, canonical, is_program, tethered};
use crate::base::{bad_input, child::run_to_end, files::write_whole, program::Program};
use anyhow::{Context, Result, bail};
use std::env::consts::EXE_SUFFIX;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::Command;

pub(super) fn how_to_get_sumo() -> String {
    format!(
        "Run `roadcast setup` to install SUMO for this user, or install it yourself \
         ({}, `pip install eclipse-sumo`) and name it with --sumo, SUMO_HOME or PATH",
        os::HOW_TO_INSTALL_SUMO
    )
}

/// One copy of SUMO on this machine.
#[derive(Clone, Debug)]
pub struct Installation {
    /// The real simulator, not pip's Python wrapper, which would orphan it when killed.
    sumo: PathBuf,
    home: PathBuf,
}

impl Installation {
    /// Takes SUMO from `explicit` or else `ROADCAST_SUMO` (each a program or a folder), else from
    /// `SUMO_HOME`, else the Python package's copy, else from `PATH`, else the copy that `roadcast
    /// setup` installed, else from where SUMO's installer for Windows or macOS puts it.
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
            .or_else(|| Self::at(&Program::current().ok()?.sumo?))
            .or_else(|| on_path("sumo").find_map(|program| Self::at(&program)))
            .or_else(|| Self::at(&setup::package_dir().ok()?))
            .or_else(|| os::usual_sumo_homes().iter().find_map(|home| Self::at(home)))
            .with_context(|| format!("SUMO was not found. {}", how_to_get_sumo()))
    }

    /// The SUMO whose program, `bin` folder, home or pip target folder is `place`.
    pub(super) fn at(place: &Path) -> Option<Self> {
        let within = ["sumo/bin", "", "bin", "Scripts"].map(|dir| place.join(dir).join("sumo"));
        let candidates = within.into_iter().chain([place.to_owned()]).map(with_suffix);
        let mut programs = candidates.chain([place.to_owned()]).filter(|path| is_program(path));
        let mut sumo = canonical(&programs.next()?).ok()?;
        if is_python_wrapper(&sumo) {
            sumo = behind_wrapper(&sumo)?;
        }
        let prefix = sumo.parent()?.parent()?;
        // SUMO_HOME comes last, as it may belong to another version.
        let home = [prefix.to_owned(), prefix.join("share/sumo")]
            .into_iter()
            .chain(path_from_env("SUMO_HOME").and_then(|home| canonical(&home).ok()))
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
            .map(with_suffix)
            .find(|path| is_program(path))
            .with_context(|| {
                format!(
                    "there is no `{tool}` beside {}. {}",
                    self.sumo.display(),
                    how_to_get_sumo()
                )
            })
    }

    /// Runs `tool` with the data of its own version. The process is killed when the thread that
    /// spawns it ends, so wait for it there, best with [`run_to_end`].
    pub(crate) fn command(&self, tool: &str) -> Result<Command> {
        let mut command = tethered(self.program(tool)?);
        let home = os::name_for_any_program(&self.home);
        match &home {
            Some(home) => command.env("SUMO_HOME", home),
            // SUMO quits on a name that it cannot decode. Without one, it only skips its schemas.
            None => command.env_remove("SUMO_HOME"),
        };
        let projections = home.as_ref().unwrap_or(&self.home).join("data/proj");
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
        let _ = note.and_then(|note| write_whole(&note, version.as_bytes()));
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

/// The file of the program with this path.
fn with_suffix(mut program: PathBuf) -> PathBuf {
    program.as_mut_os_string().push(EXE_SUFFIX);
    program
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
    folders
        .into_iter()
        .map(move |folder| with_suffix(folder.join(name)))
        .filter(|path| is_program(path))
}

/// Recognises pip's entry point, and pyenv's shim in front of it.
fn is_python_wrapper(program: &Path) -> bool {
    // On Windows, the script follows a launcher of about 100 kB.
    const LARGEST_BYTES: u64 = 1 << 18;
    let mut text = Vec::new();
    let small = std::fs::File::open(program)
        .ok()
        .filter(|file| file.metadata().is_ok_and(|found| found.len() <= LARGEST_BYTES));
    let is_read = small.is_some_and(|mut file| file.read_to_end(&mut text).is_ok());
    let text = String::from_utf8_lossy(&text);
    is_read
        && text.contains("#!")
        && (text.contains("from sumo import") || text.contains("PYENV_ROOT"))
}

fn behind_wrapper(wrapper: &Path) -> Option<PathBuf> {
    let prefix = wrapper.parent()?.parent()?;
    let pythons = std::fs::read_dir(prefix.join("lib")).into_iter().flatten().flatten();
    let mut sites: Vec<_> = pythons
        .flat_map(|python| ["site-packages", "dist-packages"].map(|site| python.path().join(site)))
        .collect();
    sites.sort();
    // Windows has the first two, and `pip install --target` gives the last.
    sites.extend(["Lib/site-packages", "site-packages", ""].map(|site| prefix.join(site)));
    let in_site =
        |site: PathBuf| Some(with_suffix(site.join("sumo/bin/sumo"))).filter(|it| is_program(it));
    let ask = |python: &&str| {
        // The empty entry of `sys.path` would import a `sumo` from the working directory.
        let script = "import sys; del sys.path[0]; import sumo; print(sumo.__path__[0] + '/..')";
        let output = run_to_end(tethered(python).args(["-c", script])).ok()?;
        let site = String::from_utf8(output.stdout).ok().filter(|_| output.status.success())?;
        in_site(site.trim_end().into())
    };
    let sumo = sites.into_iter().find_map(in_site).or_else(|| os::PYTHONS.iter().find_map(ask))?;
    canonical(&sumo).ok()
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
    fn so_does_a_wrapper_behind_a_launcher_in_the_folders_of_windows() {
        let venv = tempfile::tempdir().unwrap();
        let real =
            with_suffix(canonical(venv.path()).unwrap().join("Lib/site-packages/sumo/bin/sumo"));
        let launcher = "MZ".repeat(50_000) + "#!python.exe\nPK from sumo import sumo";
        write_program(&with_suffix(venv.path().join("Scripts/sumo")), &launcher);
        write_program(&real, "MZ");
        assert_eq!(Installation::find(Some(venv.path())).unwrap().program("sumo").unwrap(), real);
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
