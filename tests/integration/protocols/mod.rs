//! The routing protocols.

mod anypath;
mod anypath_graph;
mod anypath_snapshots;
mod aodv;
mod aodv_gra;
mod conformance;
mod dsdv;
mod equal_terms;
mod flood_cbf;
mod gpsr;
mod mmr;
mod promrp;
mod relay_ack;
mod streetwise;
