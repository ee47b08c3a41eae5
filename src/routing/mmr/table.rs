//! Routes to the vertices of the road graph: the paper's Algorithms 1 to 3.

use super::hold_down::HoldDown;
use crate::base::prefetch::{prefetch_following, prefetch_start};
use crate::base::{NodeId, Time, Vec2};
use crate::routing::upkeep::Round;

/// The unit of a PET on the air.
const PET_STEP: Time = Time::from_millis(10);

/// An information element of an RIA. A PET of zero withdraws the path.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::routing) struct Element {
    vertex: u32,
    pet_steps: u16,
    hops: u8,
}

/// A way to some node near a vertex.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Path {
    /// When its PET runs out.
    pub until: Time,
    /// Zero at a node that is near the vertex itself.
    pub hops: u8,
}

impl Path {
    /// Whether its NPET, which is PET / hops, is the larger.
    pub fn beats(self, other: Self, now: Time) -> bool {
        (self.until - now) * other.hops.into() > (other.until - now) * self.hops.into()
    }
}

#[derive(Clone, Copy, Default)]
struct Route {
    until: Time,
    /// The earlier of `until` and the moment when the next hop's silence ends it.
    expires: Time,
    next_hop: NodeId,
    hops: u8,
    /// Created since the last RIA.
    is_new: bool,
}

impl Route {
    fn path(&self) -> Path {
        Path { until: self.until, hops: self.hops }
    }
}

/// Indexed by vertex. `hold_downs` lies apart because most elements heard need only `routes`.
pub(super) struct Table {
    routes: Vec<Route>,
    hold_downs: Vec<HoldDown>,
    /// How long a route lasts that its next hop does not repeat.
    timeout: Time,
    hold_down: Time,
    max_hops: u8,
}

/// Algorithm 2, which takes the node to drive straight through the vertex. `offset` leads from the
/// vertex to the node.
pub(super) fn vertex_lifetime_s(offset: Vec2, velocity: Vec2, threshold_m: f64) -> f64 {
    if velocity == Vec2::ZERO {
        return f64::INFINITY;
    }
    let ahead_m = if offset.dot(velocity) < 0.0 { offset.length() } else { -offset.length() };
    (threshold_m + ahead_m) / velocity.length()
}

impl Table {
    pub fn new(vertices: usize, timeout: Time, hold_down: Time, max_hops: u8) -> Self {
        let hold_downs = vec![HoldDown::default(); vertices];
        Self { routes: vec![Route::default(); vertices], hold_downs, timeout, hold_down, max_hops }
    }

    pub fn route(&self, vertex: usize, now: Time) -> Option<(NodeId, Path)> {
        let route = &self.routes[vertex];
        (route.expires > now).then(|| (route.next_hop, route.path()))
    }

    pub fn prefetch(&self, round: Round) {
        match round {
            Round::Addresses => prefetch_start(&self.routes),
            Round::Entry => prefetch_start(&self.hold_downs),
        }
    }

    /// Takes in an RIA over a link that lasts until `link_end`. True if it has brought a new vertex.
    pub fn hear(&mut self, from: NodeId, link_end: Time, elements: &[Element], now: Time) -> bool {
        let mut any_new = false;
        for &Element { vertex, pet_steps, hops } in elements {
            let route = &mut self.routes[vertex as usize];
            prefetch_following(route);
            prefetch_following(&self.hold_downs[vertex as usize]);
            let offered = Path { until: now + PET_STEP * pet_steps.into(), hops };
            // Algorithm 3.
            let path = Path { until: offered.until.min(link_end), hops: hops + 1 };
            // Algorithm 1: take a new vertex, a better path, and whatever the next hop says.
            let is_new = route.expires <= now;
            let is_update = !is_new && route.next_hop == from;
            if !(is_new || is_update || path.beats(route.path(), now)) {
                continue;
            }
            // Ours: a limit on the hops, and the hold-down.
            let is_usable = path.until > now && path.hops <= self.max_hops;
            if is_usable && (is_update || !self.hold_downs[vertex as usize].is_echo(offered, now)) {
                any_new |= is_new;
                let (Path { until, hops }, is_new) = (path, is_new || route.is_new);
                let expires = until.min(now + self.timeout);
                *route = Route { until, expires, next_hop: from, hops, is_new };
            } else if is_update {
                route.expires = now;
            }
        }
        any_new
    }

    pub fn remove(&mut self, vertex: usize) {
        self.routes[vertex].expires = Time::ZERO;
    }

    pub fn remove_through(&mut self, neighbour: NodeId) {
        for route in self.routes.iter_mut().filter(|route| route.next_hop == neighbour) {
            route.expires = Time::ZERO;
        }
    }

    /// The elements of an RIA: all, or only the new routes. `near` lists the vertices that this
    /// node is near, in rising order, each with the end of its VET.
    pub fn advertise(&mut self, near: &[(usize, Time)], only_new: bool, now: Time) -> Vec<Element> {
        let (mut elements, mut near) = (Vec::new(), near.iter().peekable());
        for (vertex, (route, held)) in self.routes.iter_mut().zip(&mut self.hold_downs).enumerate()
        {
            let own = near.next_if(|near| near.0 == vertex);
            if !std::mem::take(&mut route.is_new) && only_new {
                continue;
            }
            let path = match own {
                Some(&(_, until)) => Path { until, hops: 0 },
                None if route.expires > now => route.path(),
                // Ours: it has ended sooner than the neighbours were told, so withdraw it.
                None if held.is_on(now) => Path { until: now, hops: 0 },
                None => continue,
            };
            held.note(path, self.hold_down, now);
            let pet_steps = ((path.until - now).nanos() / PET_STEP.nanos()) as u16;
            elements.push(Element { vertex: vertex as u32, pet_steps, hops: path.hops });
        }
        elements
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const A: NodeId = NodeId(0);
    const B: NodeId = NodeId(1);
    const C: NodeId = NodeId(2);

    fn at(seconds: i64) -> Time {
        Time::from_millis(seconds * 1000)
    }

    fn table() -> Table {
        Table::new(1, at(100), at(3), 8)
    }

    fn offer(pet_s: u16, hops: u8) -> [Element; 1] {
        [Element { vertex: 0, pet_steps: pet_s * 100, hops }]
    }

    #[test]
    fn vet_follows_algorithm_2() {
        let vet = |x, vx| vertex_lifetime_s(Vec2::new(x, 0.0), Vec2::new(vx, 0.0), 125.0);
        assert_eq!([vet(-75.0, 10.0), vet(75.0, 10.0)], [20.0, 5.0]);
        let passing = vertex_lifetime_s(Vec2::new(75.0, 0.0), Vec2::new(0.0, 10.0), 125.0);
        assert_eq!(passing, 5.0, "at its nearest, a node gets no closer");
        assert_eq!(vet(125.0, 0.0), f64::INFINITY);
    }

    /// The paper's Fig. 2: C reaches the vertex through B and A.
    #[test]
    fn pet_is_the_least_of_the_vet_and_both_lets_and_runs_down() {
        for [vet, let_ab, let_bc] in [[10, 20, 30], [20, 10, 30], [30, 20, 10]] {
            let [mut a, mut b, mut c] = [table(), table(), table()];
            assert!(b.hear(A, at(let_ab), &a.advertise(&[(0, at(vet))], false, at(0)), at(0)));
            assert!(c.hear(B, at(let_bc), &b.advertise(&[], false, at(4)), at(4)));
            assert_eq!(c.route(0, at(9)), Some((B, Path { until: at(10), hops: 2 })));
            assert_eq!(c.advertise(&[], false, at(7)), offer(3, 2));
            assert_eq!(c.route(0, at(10)), None);
        }
    }

    #[test]
    fn the_larger_npet_wins_and_the_next_hop_is_believed_even_if_worse() {
        let mut table = table();
        let mut hear = |from, pet_s, hops| {
            table.hear(from, at(99), &offer(pet_s, hops), at(0));
            table.route(0, at(0)).map(|route| route.0)
        };
        assert_eq!(hear(A, 10, 0), Some(A));
        assert_eq!(hear(B, 29, 2), Some(A));
        assert_eq!(hear(B, 31, 2), Some(B));
        assert_eq!(hear(B, 3, 2), Some(B));
        assert_eq!(hear(C, 2, 0), Some(C));
        assert_eq!(hear(C, 50, 8), None);
    }

    #[test]
    fn a_lost_route_is_withdrawn_and_its_echo_is_refused() {
        let mut b = table();
        b.hear(A, at(99), &offer(30, 0), at(0));
        assert_eq!(b.advertise(&[], false, at(0)), offer(30, 1));
        b.remove_through(A);
        assert!(!b.hear(C, at(99), &offer(29, 2), at(1)));
        assert_eq!(b.advertise(&[], false, at(1)), offer(0, 0));
        assert!(b.hear(C, at(99), &offer(40, 2), at(1)), "a later end cannot have come from B");
    }

    #[test]
    fn a_route_ends_when_its_next_hop_withdraws_it_falls_silent_or_fails() {
        let fresh = || {
            let mut table = Table::new(1, at(5), at(0), 8);
            assert!(table.hear(A, at(99), &offer(30, 7), at(1)));
            table
        };
        assert!(fresh().route(0, at(5)).is_some() && fresh().route(0, at(6)).is_none());
        let is_left = |change: fn(&mut Table)| {
            let mut table = fresh();
            change(&mut table);
            table.route(0, at(2)).is_some()
        };
        assert!(!is_left(|table| _ = table.hear(A, at(99), &offer(0, 0), at(2))));
        assert!(is_left(|table| _ = table.hear(B, at(99), &offer(0, 0), at(2))));
        assert!(!is_left(|table| table.remove(0)));
        assert!(!is_left(|table| table.remove_through(A)));
        assert!(is_left(|table| table.remove_through(B)));
        assert_eq!(fresh().advertise(&[], false, at(6)), []);
    }

    #[test]
    fn only_a_usable_route_to_a_new_vertex_is_news_and_only_once() {
        let mut table = table();
        assert!(!table.hear(A, at(99), &offer(0, 0), at(1)));
        assert!(table.hear(A, at(99), &offer(10, 0), at(1)));
        assert!(!table.hear(A, at(99), &offer(20, 0), at(1)));
        assert_eq!(table.advertise(&[], true, at(1)), offer(20, 1));
        table.hear(A, at(99), &offer(30, 0), at(1));
        assert_eq!(table.advertise(&[], true, at(1)), []);
    }

    #[test]
    fn npet_counts_the_time_that_is_left_and_a_tie_keeps_the_route() {
        let (short, long) = (Path { until: at(20), hops: 1 }, Path { until: at(30), hops: 2 });
        let wins = |a: Path, b: Path| [9, 10, 11].map(|now| a.beats(b, at(now)));
        assert_eq!(
            [wins(short, long), wins(long, short)],
            [[true, false, false], [false, false, true]]
        );
    }
}
