//! What all kinds of report share: templates, tables and the security policy.

use super::finding::Finding;
use super::metrics::Quantity;
use super::plot::Palette;
use crate::base::files::stream_whole;
use crate::run::PAGE;
use crate::scenario::Verdict;
use anyhow::Result;
use base64::prelude::{BASE64_STANDARD, Engine};
use minijinja::value::Serde;
use minijinja::{AutoEscape, Environment, Value, context};
use serde::Serialize;
use serde_json::ser::{Formatter, Serializer};
use sha2::{Digest, Sha256};
use std::io::{self, Write};
use std::path::Path;
use std::sync::LazyLock;

const STYLE: &str = include_str!("assets/report.css");

static TEMPLATES: LazyLock<Environment<'static>> = LazyLock::new(|| {
    let mut templates = Environment::new();
    templates.set_auto_escape_callback(|_| AutoEscape::Html);
    for (name, source) in [
        ("page", include_str!("assets/page.html")),
        ("run", include_str!("assets/run.html")),
        ("study", include_str!("assets/study.html")),
        ("placement", include_str!("assets/placement.html")),
        ("table", include_str!("assets/table.html")),
        ("figures", include_str!("assets/figures.html")),
        ("drawing", include_str!("assets/drawing.svg")),
    ] {
        templates.add_template(name, source).expect("the templates are valid");
    }
    templates
});

/// Escapes every text in `values` that the template does not mark as `safe`.
pub(super) fn render(template: &str, values: Value) -> Result<String> {
    Ok(TEMPLATES.get_template(template)?.render(values)?)
}

pub(super) struct Page<'a, D> {
    pub title: &'a str,
    pub kind: &'a str,
    /// Each a value and what it is.
    pub facts: Vec<(String, String)>,
    pub finding: Finding,
    pub failures: &'a [String],
    pub warnings: &'a [String],
    pub expectations: &'a [Verdict],
    pub body: String,
    /// For the script, which gets it as JSON.
    pub data: Option<D>,
    pub script: &'a str,
    pub footer: String,
}

impl<D: Serialize> Page<'_, D> {
    pub fn write(self, folder: &Path) -> Result<()> {
        // The page may run this one script and use this one style sheet, and load nothing.
        let hash = |text: &str| BASE64_STANDARD.encode(Sha256::digest(text));
        let policy = format!(
            "default-src 'none'; script-src 'sha256-{}'; style-src 'sha256-{}'; img-src data:; \
             base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'",
            hash(self.script),
            hash(STYLE)
        );
        let verdicts = |met: bool| -> Vec<_> {
            self.expectations.iter().filter(|it| it.met == met).map(Verdict::to_string).collect()
        };
        let values = context! {
            unmet => Serde(verdicts(false)),
            met => Serde(verdicts(true)),
            policy,
            style => STYLE,
            title => self.title,
            kind => self.kind,
            facts => Serde(&self.facts),
            finding => Serde(&self.finding),
            failures => Serde(self.failures),
            warnings => Serde(self.warnings),
            body => self.body,
            footer => self.footer,
        };
        let visible = render("page", values)?;
        // The data can take megabytes, which a template would copy several times.
        stream_whole(&folder.join(PAGE), |file| {
            writeln!(file, "{visible}")?;
            if let Some(data) = &self.data {
                write!(file, r#"<script type="application/json" id="data">"#)?;
                data.serialize(&mut Serializer::with_formatter(&mut *file, JsonInHtml))?;
                writeln!(file, "</script>")?;
            }
            write!(file, "<script type=\"module\">{}</script>\n</body>\n</html>", self.script)
        })
    }
}

/// JSON that cannot end its `<script>`. A `<` can only stand in a string, where its escape means
/// the same.
struct JsonInHtml;

impl Formatter for JsonInHtml {
    fn write_string_fragment<W: ?Sized + Write>(
        &mut self,
        to: &mut W,
        text: &str,
    ) -> io::Result<()> {
        for (index, part) in text.split('<').enumerate() {
            write!(to, "{}{part}", if index > 0 { "\\u003c" } else { "" })?;
        }
        Ok(())
    }
}

#[derive(Default, Serialize)]
pub(super) struct Table {
    pub headings: Vec<Cell>,
    pub rows: Vec<Vec<Cell>>,
    /// A phone shows only the first four columns, since the page has the others elsewhere.
    pub is_abridged: bool,
}

#[derive(Default, Serialize)]
pub(super) struct Cell {
    text: String,
    /// In smaller type: a unit or an interval.
    note: String,
    is_number: bool,
    /// A protocol's line and marker, as SVG.
    key: String,
    /// The length of a bar, in per cent.
    bar: Option<f64>,
}

impl Cell {
    pub fn text(text: &str) -> Self {
        Self { text: text.to_owned(), ..Self::default() }
    }

    pub fn right_aligned(text: &str) -> Self {
        Self { is_number: true, ..Self::text(text) }
    }

    pub fn protocol(name: &str, palette: &Palette) -> Result<Self> {
        Ok(Self { key: palette.style(name).key()?, ..Self::text(name) })
    }

    pub fn heading(quantity: &Quantity) -> Self {
        Self { note: quantity.unit.to_owned(), ..Self::right_aligned(&quantity.name) }
    }

    pub fn number(quantity: &Quantity, value: Option<f64>, half_width: Option<f64>) -> Self {
        let Some((mean, half_width)) = value.zip(half_width) else {
            return Self::right_aligned(&value.map_or("–".into(), |value| quantity.format(value)));
        };
        let [mean, half_width] = quantity.format_interval(mean, half_width);
        Self { note: format!("±{half_width}"), ..Self::right_aligned(&mean) }
    }

    /// For a mean of fewer runs than its row has.
    pub fn with_count(mut self, runs: Option<f64>) -> Self {
        self.note.extend(runs.map(|runs| format!(" (n = {runs})")));
        self
    }

    pub fn with_bar(self, share: Option<f64>) -> Self {
        Self { bar: share.map(|share| (share * 100.0).round()), ..self }
    }
}

impl Table {
    pub fn render(&self) -> Result<String> {
        render("table", Serde(self).into())
    }
}
