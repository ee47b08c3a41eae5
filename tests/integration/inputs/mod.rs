//! Users' scenarios, maps, tables and traces.

mod files;
mod scenario;
mod tables;
