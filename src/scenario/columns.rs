//! Which key of `[[node]]` or `[[flow]]` each column of a table stands for.

use crate::input::excerpt;

const DEGREES: &str = "deg degrees dd wgs84";
const SECONDS: &str = "s sec seconds";

/// A key, its other names from the likeliest down, and the ways to write its unit after a name.
const SPELLINGS: [(&str, &str, &str); 14] = [
    ("id", "node_id rsu_id unit_id site_id name node rsu unit site label fid", ""),
    ("x", "", "m"),
    ("y", "", "m"),
    ("lon", "longitude long lng", DEGREES),
    ("lat", "latitude", DEGREES),
    ("height", "", "m"),
    ("vx", "", "m_s mps"),
    ("vy", "", "m_s mps"),
    ("start", "begin start_time", SECONDS),
    ("stop", "end stop_time end_time", SECONDS),
    ("from", "source src sender", ""),
    ("to", "destination dst dest receiver", ""),
    ("rate", "", "hz pps 1_s packets_s"),
    ("size", "", "b bytes"),
];
const PLACE_KEYS: [&str; 4] = ["x", "y", "lon", "lat"];

/// A header, held against the keys of one kind of table.
pub(super) struct Columns<'a> {
    names: &'a [String],
    known: &'static [&'static str],
    /// By column; `None` for one that is passed over.
    pub keys: Vec<Option<&'static str>>,
}

impl<'a> Columns<'a> {
    pub fn new(names: &'a [String], known: &'static [&'static str]) -> Self {
        let plain: Vec<_> = names.iter().map(|name| words(name).join("_")).collect();
        let mut keys = vec![None; names.len()];
        for &key in known {
            let mut spellings = spellings_of(key).into_iter();
            if let Some(at) = spellings.find_map(|it| plain.iter().position(|name| *name == it)) {
                keys[at] = Some(key);
            }
        }
        Self { names, known, keys }
    }

    pub fn has(&self, key: &str) -> bool {
        self.keys.iter().flatten().any(|found| *found == key)
    }

    pub fn has_place(&self) -> bool {
        PLACE_KEYS.iter().any(|key| self.has(key))
    }

    /// The named columns that stand for no key, each between backticks.
    pub fn passed_over(&self) -> Option<String> {
        let names: Vec<_> = self.others().map(|name| format!("`{}`", excerpt(name))).collect();
        (!names.is_empty()).then(|| names.join(", "))
    }

    /// Refuses a column that may well be meant for a key that the table lacks.
    pub fn check(&self, list: &str) -> Result<(), String> {
        let is_placed = self.has("x") && self.has("y") || self.has("lon") && self.has("lat");
        let is_open = |key: &&str| !(self.has(key) || is_placed && PLACE_KEYS.contains(key));
        let open: Vec<_> = self.known.iter().copied().filter(is_open).collect();
        for name in self.others() {
            // Such as `start_ms`: the key, but perhaps in another unit.
            let holds = |key: &&&str| words(name).contains(key);
            let meant = open.iter().find(holds).map(|key| key.to_string());
            if let Some(meant) = meant.or_else(|| misspelt(name, &open)) {
                let name = excerpt(name);
                return Err(format!(
                    "`{name}` is not a column of a {list}; did you mean `{meant}`?"
                ));
            }
        }
        match self.passed_over() {
            Some(names) if list == "node" && !self.has_place() => Err(format!(
                "none of {names} is known as a position; name two columns x and y, or lon and lat"
            )),
            _ => Ok(()),
        }
    }

    fn others(&self) -> impl Iterator<Item = &'a String> {
        let columns = self.names.iter().zip(&self.keys);
        columns.filter(|(name, key)| key.is_none() && !name.is_empty()).map(|(name, _)| name)
    }
}

fn words(name: &str) -> Vec<&str> {
    name.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty()).collect()
}

fn spellings_of(key: &'static str) -> Vec<String> {
    let (_, others, units) = SPELLINGS.into_iter().find(|row| row.0 == key).unwrap_or_default();
    let with_units = |name: &'static str| {
        let longer = units.split_whitespace().map(move |unit| format!("{name}_{unit}"));
        [name.to_owned()].into_iter().chain(longer)
    };
    [key].into_iter().chain(others.split_whitespace()).flat_map(with_units).collect()
}

fn misspelt(name: &str, keys: &[&'static str]) -> Option<String> {
    let spellings: Vec<_> = keys.iter().flat_map(|key| spellings_of(key)).collect();
    let is_slip = |meant: &&String| strsim::osa_distance(name, meant) <= 1 + meant.len() / 8;
    // Any short name is one letter from another, as `no` is from `to`.
    let may_be = |meant: &&String| meant.len() > 2 || name.contains(meant.as_str());
    spellings.iter().filter(may_be).find(is_slip).cloned()
}
