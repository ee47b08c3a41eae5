#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| roadcast::cli::fuzzing::scenario(bytes));
