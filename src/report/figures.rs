//! Puts plots into their files and onto the page.

use super::page::render;
use super::plot::{NARROW, Palette, Plot, WIDE};
use crate::base::files::write_whole;
use crate::run::PLOTS;
use anyhow::Result;
use minijinja::context;
use minijinja::value::Serde;
use serde::Serialize;
use std::path::Path;

/// What all figures of one page share.
pub(super) struct Gallery<'a> {
    pub folder: &'a Path,
    pub palette: Palette,
}

#[derive(Serialize)]
pub(super) struct Figure {
    pub title: String,
    pub caption: String,
    /// Below the result folder.
    pub file: String,
    wide: String,
    narrow: String,
}

impl<'a> Gallery<'a> {
    pub fn new(folder: &'a Path, protocols: &[String]) -> Self {
        Self { folder, palette: Palette::new(protocols) }
    }

    /// Also writes it to `plots/NAME.svg`.
    pub fn save(&self, name: &str, plot: &impl Plot, caption: &str) -> Result<Figure> {
        let is_safe = |letter: char| letter.is_ascii_alphanumeric() || "._-".contains(letter);
        let file = format!("{PLOTS}/{}.svg", name.replace(|letter| !is_safe(letter), "_"));
        let (wide, narrow) = (plot.draw(&self.palette, WIDE)?, plot.draw(&self.palette, NARROW)?);
        write_whole(&self.folder.join(&file), wide.as_bytes())?;
        Ok(Figure {
            title: plot.title().to_owned(),
            caption: caption.to_owned(),
            file,
            wide,
            narrow,
        })
    }
}

impl Figure {
    pub fn bytes(&self) -> usize {
        self.wide.len() + self.narrow.len()
    }

    pub fn render_all(figures: &[Self]) -> Result<String> {
        render("figures", context! { figures => Serde(figures) })
    }
}
