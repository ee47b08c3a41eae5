//! Routes to the vertices of the road graph: the paper's Algorithms 1 to 3, and the loop guard.

use crate::base::{NodeId, Time, Vec2};

/// The unit of a PET on the air.
const PET_STEP: Time = Time::from_millis(10);
/// How much later a path seems to end when it comes back, for the time that RIAs spent in queues.
const ECHO_SLACK: Time = Time::from_millis(250);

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

/// The best path that was advertised of late, which neighbours may still repeat.
#[derive(Clone, Copy, Default)]
struct Told {
    path: Path,
    held_until: Time,
}

impl Route {
    fn path(&self) -> Path {
        Path { until: self.until, hops: self.hops }
    }
}

impl Told {
    fn is_held(&self, now: Time) -> bool {
        now < self.held_until.min(self.path.until)
    }

    /// A path through this node has more hops than it advertised, and ends no later.
    fn may_lead_back(&self, offered: Path, now: Time) -> bool {
        self.is_held(now)
            && offered.hops > self.path.hops
            && offered.until <= self.path.until + ECHO_SLACK
    }
}

#[derive(Clone, Copy)]
pub(super) struct Limits {
    /// How long a route lasts that its next hop does not repeat.
    pub timeout: Time,
    pub hold_down: Time,
    pub max_hops: u8,
}

/// Indexed by vertex. `told` lies apart because most elements heard need only `routes`.
pub(super) struct Table {
    routes: Vec<Route>,
    told: Vec<Told>,
    limits: Limits,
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
    pub fn new(vertices: usize, limits: Limits) -> Self {
        let (routes, told) = (vec![Route::default(); vertices], vec![Told::default(); vertices]);
        Self { routes, told, limits }
    }

    pub fn route(&self, vertex: usize, now: Time) -> Option<(NodeId, Path)> {
        let route = &self.routes[vertex];
        (route.expires > now).then(|| (route.next_hop, route.path()))
    }

    /// Algorithms 1 and 3 for an RIA over a link that lasts until `link_until`. True if it has
    /// brought a new vertex.
    pub fn hear(
        &mut self,
        from: NodeId,
        link_until: Time,
        elements: &[Element],
        now: Time,
    ) -> bool {
        let mut any_new = false;
        for element in elements {
            let route = &mut self.routes[element.vertex as usize];
            let offered =
                Path { until: now + PET_STEP * element.pet_steps.into(), hops: element.hops };
            let path = Path { until: offered.until.min(link_until), hops: offered.hops + 1 };
            let is_known = route.expires > now;
            let is_usable = || path.until > now && path.hops <= self.limits.max_hops;
            if is_known && route.next_hop == from {
                if !is_usable() {
                    route.expires = now;
                    continue;
                }
            } else if (is_known && !path.beats(route.path(), now))
                || !is_usable()
                || self.told[element.vertex as usize].may_lead_back(offered, now)
            {
                continue;
            }
            any_new |= !is_known;
            *route = Route {
                until: path.until,
                expires: path.until.min(now + self.limits.timeout),
                next_hop: from,
                hops: path.hops,
                is_new: route.is_new || !is_known,
            };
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
        for (vertex, (route, told)) in self.routes.iter_mut().zip(&mut self.told).enumerate() {
            let own = near.next_if(|near| near.0 == vertex);
            if !std::mem::take(&mut route.is_new) && only_new {
                continue;
            }
            let path = match own {
                Some(&(_, until)) => Path { until, hops: 0 },
                None if route.expires > now => route.path(),
                // It ended sooner than the neighbours were told.
                None if told.is_held(now) => Path { until: now, hops: 0 },
                None => continue,
            };
            if path.until > now && !(told.is_held(now) && told.path.beats(path, now)) {
                *told = Told { path, held_until: now + self.limits.hold_down };
            }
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
        Table::new(1, Limits { timeout: at(100), hold_down: at(3), max_hops: 8 })
    }

    fn offer(pet_s: u16, hops: u8) -> [Element; 1] {
        [Element { vertex: 0, pet_steps: pet_s * 100, hops }]
    }

    #[test]
    fn vet_follows_algorithm_2() {
        let vet = |x, vx| vertex_lifetime_s(Vec2::new(x, 0.0), Vec2::new(vx, 0.0), 125.0);
        assert_eq!([vet(-75.0, 10.0), vet(75.0, 10.0)], [20.0, 5.0]);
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
}
