//! How large a vehicle is when its source does not say.

use crate::base::motion::Size;

/// SUMO's default length, width and height for a class, and words that suggest it in a type's name.
const CLASSES: [(&str, [f64; 3], &[&str]); 14] = [
    ("trailer", [16.5, 2.55, 4.0], &["trailer"]),
    ("truck", [7.1, 2.4, 2.4], &["truck", "lorry", "hgv", "lkw"]),
    ("coach", [14.0, 2.6, 4.0], &["coach"]),
    ("bus", [12.0, 2.5, 3.4], &["bus"]),
    ("delivery", [6.5, 2.16, 2.86], &["delivery", "van"]),
    ("emergency", [6.5, 2.16, 2.86], &["emergency", "ambulance"]),
    ("tram", [22.0, 2.4, 3.2], &["tram"]),
    ("rail_urban", [109.5, 3.0, 3.6], &[]),
    ("rail", [135.0, 2.84, 3.75], &[]),
    ("motorcycle", [2.2, 0.9, 1.5], &["motorcycle", "motorbike"]),
    ("moped", [2.1, 0.78, 1.7], &["moped"]),
    ("bicycle", [1.6, 0.65, 1.7], &["bicycle", "bike"]),
    ("pedestrian", [0.215, 0.478, 1.719], &[]),
    ("ship", [17.0, 4.0, 4.0], &[]),
];

/// `None` unless all three are plausible.
pub(super) fn checked([length_m, width_m, height_m]: [f64; 3]) -> Option<Size> {
    let is_plausible =
        [length_m, width_m, height_m].iter().all(|metres| (0.01..=2000.0).contains(metres));
    is_plausible.then_some(Size { length_m, width_m, height_m })
}

pub(super) fn of_class(class: &str) -> Option<Size> {
    checked(CLASSES.iter().find(|(name, ..)| *name == class)?.1)
}

/// For types such as `Bus`, `truck_3` or `city-bus`.
pub(super) fn of_type(name: &str) -> Option<Size> {
    let has = |word: &&str| {
        name.split(|c: char| !c.is_alphabetic()).any(|part| part.eq_ignore_ascii_case(word))
    };
    checked(CLASSES.iter().find(|(.., words)| words.iter().any(has))?.1)
}
