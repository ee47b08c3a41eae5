//! Users' scenarios, maps, tables and traces.

mod alignment;
mod files;
mod scenario;
mod tables;
mod traces;
