//! Result files, reports, and the pages that describe them.

mod browser;
mod pcap;
mod reference;
mod report;
mod report_browser;
