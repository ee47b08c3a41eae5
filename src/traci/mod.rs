//! An async client for SUMO's TraCI protocol, and finding and launching SUMO.
