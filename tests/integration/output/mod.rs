//! Result files, reports, and the pages that describe them.

mod browser;
mod export;
mod finding;
mod manual;
mod pcap;
mod reference;
mod report;
mod report_browser;
mod tutorial;
