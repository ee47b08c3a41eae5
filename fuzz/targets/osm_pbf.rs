#![no_main]

libfuzzer_sys::fuzz_target!(
    // The reader catches osmpbf's panics, at which libFuzzer's hook would stop. Others still count.
    init: std::panic::set_hook(Box::new(|_| {})),
    |bytes: &[u8]| roadcast::cli::fuzzing::osm(bytes)
);
