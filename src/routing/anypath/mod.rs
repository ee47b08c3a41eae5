//! Anypath routing: Shortest Anypath First (SAF), and Rak, "LLA: A New Anypath Routing Scheme
//! Providing Long Path Lifetime in VANETs", whose equation numbers are used here.
//!
//! A node sends a packet to a [`ForwardingSet`], and the cheapest member that receives it passes it
//! on. This module finds those sets on a frozen [`Graph`]. The protocols `saf` and `lla` compute
//! the same costs from what each node hears.
//!
//! ```
//! use roadcast::routing::anypath::{Graph, Metric};
//!
//! let (source, oncoming, following, destination) = (0, 1, 2, 3);
//! let mut graph = Graph::new(4);
//! // From, to, delivery probability, stability.
//! graph.add_link(source, oncoming, 0.8, 0.3);
//! graph.add_link(source, following, 0.6, 0.9);
//! graph.add_link(oncoming, destination, 0.9, 0.4);
//! graph.add_link(following, destination, 0.7, 1.0);
//!
//! let relays = |metric| {
//!     let anypaths = graph.anypaths_to(destination, metric);
//!     anypaths.forwarding_set(source).nodes().collect::<Vec<_>>()
//! };
//! assert_eq!(relays(Metric::Saf), [oncoming, following]);
//! assert_eq!(relays(Metric::Lla), [following, oncoming]);
//! ```

mod cost;
pub(crate) mod frozen;
mod graph;
mod labels;
mod links;
mod message;
mod node;
mod relay;
mod routes;
mod settings;

pub use cost::{Forwarder, ForwardingSet, link_stability};
pub use graph::{Anypaths, Graph, Metric, PrimaryPath};
use settings::Stability;
pub(crate) use settings::speed_warning;

pub(super) type Saf = node::Anypath<settings::Parameters>;
pub(super) type Lla = node::Anypath<settings::LlaSettings>;
