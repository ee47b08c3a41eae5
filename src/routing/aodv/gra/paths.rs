//! Measured paths: what they are worth, and which one a source uses.

use crate::base::{NodeId, Time, Vec2};
use crate::routing::shared::lifetime::link_lifetime_s;

/// What is known of the links from a node to the destination.
#[derive(Clone, Copy)]
pub(crate) struct Forecast {
    /// GRA, Eq. iii.
    pub availability: f64,
    /// Until the first of them breaks.
    pub lifetime: Time,
}

impl Forecast {
    /// With one more link, to a neighbour at `offset`.
    pub fn extended(self, offset: Vec2, relative_velocity: Vec2, range_m: f64) -> Self {
        // GLA, Eq. ii.
        let link_availability = (1.0 - offset.length() / range_m).max(0.0);
        let link_lifetime = Time::from_secs(link_lifetime_s(offset, relative_velocity, range_m));
        Self {
            availability: self.availability * link_availability,
            lifetime: self.lifetime.min(link_lifetime),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Path {
    pub label: u32,
    pub next_hop: NodeId,
    pub availability: f64,
    pub breaks: Time,
}

/// A source's paths to one destination.
#[derive(Default)]
pub(super) struct Choice {
    pub paths: Vec<Path>,
    /// The label of the path in use.
    pub current: Option<u32>,
    /// No search for further paths starts before this.
    pub next_search: Time,
}

impl Choice {
    /// The path for a packet sent `now`: the current one until its break is less than `lead` away,
    /// then the one with the highest GRA of those that last longer than that.
    pub fn select(&mut self, now: Time, lead: Time) -> Option<Path> {
        self.paths.retain(|path| path.breaks > now);
        let paths = self.paths.iter().copied();
        let lasting = paths.clone().filter(|path| path.breaks > now + lead);
        let selected = (lasting.clone().find(|path| Some(path.label) == self.current))
            .or_else(|| lasting.max_by(|a, b| a.availability.total_cmp(&b.availability)))
            .or_else(|| paths.max_by_key(|path| path.breaks))?;
        self.current = Some(selected.label);
        Some(selected)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A path of standing nodes whose links have the given GLAs at a range of 150 m.
    fn path(label: u32, links: &[f64], breaks_s: f64) -> Path {
        let start = Forecast { availability: 1.0, lifetime: Time::NEVER };
        let Forecast { availability, .. } = links.iter().fold(start, |forecast, gla| {
            forecast.extended(Vec2::new(150.0 * (1.0 - gla), 0.0), Vec2::ZERO, 150.0)
        });
        Path { label, next_hop: NodeId(label), availability, breaks: Time::from_secs(breaks_s) }
    }

    #[test]
    fn the_papers_route_3_replaces_route_1_before_it_breaks() {
        let paths = vec![
            path(1, &[0.3, 0.3, 0.3], 5.0),
            path(2, &[0.95, 0.88, 0.77, 0.65, 0.89], 30.0),
            path(3, &[0.99, 0.79, 0.88, 0.77, 0.90], 20.0),
        ];
        assert!((paths[1].availability - 0.3724).abs() < 5e-5);
        assert!((paths[2].availability - 0.47696).abs() < 5e-6);
        let mut choice = Choice { paths, current: Some(1), ..Choice::default() };
        let labels = [3.9, 4.1, 18.9, 19.1, 29.5, 30.0].map(|now_s| {
            choice.select(Time::from_secs(now_s), Time::from_secs(1.0)).map(|path| path.label)
        });
        assert_eq!(labels, [Some(1), Some(3), Some(3), Some(2), Some(2), None]);
    }

    #[test]
    fn a_link_beyond_the_range_makes_a_path_worthless() {
        assert_eq!(path(1, &[0.9, -0.2, -0.1], 1.0).availability, 0.0);
    }

    #[test]
    fn a_path_lasts_until_its_first_link_breaks() {
        let start = Forecast { availability: 1.0, lifetime: Time::NEVER };
        let links = [(50.0, 10.0), (100.0, 25.0), (0.0, 1.0)];
        let forecast = links.iter().fold(start, |forecast, &(metres, speed)| {
            forecast.extended(Vec2::new(metres, 0.0), Vec2::new(speed, 0.0), 150.0)
        });
        assert_eq!(forecast.lifetime, Time::from_secs(2.0));
    }

    #[test]
    fn a_path_is_left_exactly_the_lead_before_its_break() {
        let paths = vec![path(1, &[0.9], 5.0), path(2, &[0.1], 30.0)];
        let mut choice = Choice { paths, current: Some(1), ..Choice::default() };
        assert_eq!(choice.select(Time::from_secs(4.0), Time::from_secs(1.0)).unwrap().label, 2);
    }
}
