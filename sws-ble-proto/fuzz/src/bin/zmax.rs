#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| sws_ble_proto_fuzz::decoders::zmax(bytes));
