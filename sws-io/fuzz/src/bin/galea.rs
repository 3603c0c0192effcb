#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| drop(sws_io_fuzz::readers::recording(bytes)));
