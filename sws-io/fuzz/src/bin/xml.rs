#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| sws_io_fuzz::readers::hypnogram(bytes));
