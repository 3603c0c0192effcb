//! The ZMax's lines.

use sws_ble_proto::zmax::{Line, LineReader};

fn read(text: &str) -> Vec<Line> {
    let mut reader = LineReader::default();
    text.bytes().filter_map(|byte| reader.push(byte)).collect()
}

/// A packet that begins so, with a battery word of 600.
fn packet(first_five: &str) -> String {
    format!("{first_five}{}-02-58{}", "-11".repeat(18), "-22".repeat(15))
}

#[test]
fn the_left_channel_comes_first_and_both_ends_of_the_range_are_right() {
    for text in [format!("D.01-00-00-FF-FF{}", &packet("")), format!("D06.{}-33\r", packet("0b-00-00-ff-ff"))]
    {
        let [Line::Sample(sample)] = read(&format!("{text}\n"))[..] else { panic!("{text}") };
        assert_eq!(sample.uv, [32_767.0 * 3952.0 / 65_536.0, -1976.0]);
        assert!((sample.battery_v - 3.867).abs() < 0.001);
    }
}

#[test]
fn only_a_whole_data_line_is_a_sample() {
    let good = packet("06-80-00-80-00");
    for (text, line) in [
        (format!("DEBUG.{good}"), Line::Other),
        (format!("X.{good}"), Line::Other),
        (format!("D.{}", &good[3..]), Line::Other),
        (format!("D.{}", packet("00-80-00-80-00")), Line::Other),
        (format!("D.{}", packet("0C-80-00-80-00")), Line::Other),
        (format!("D.{good}D.{good}"), Line::Other),
        (format!("D.{good}{}", "-00".repeat(1000)), Line::Other),
        (format!("D.{}", packet("06-8G-00-80-00")), Line::DamagedSample),
        (format!("D.{}", packet("06-+8-00-80-00")), Line::DamagedSample),
        (format!("D.{}", packet("06-8-000-80-00")), Line::DamagedSample),
        ("_DONGLE_INSERTED".to_owned(), Line::Other),
        ("_DONGLE_REMOVED".to_owned(), Line::DongleRemoved),
    ] {
        assert_eq!(read(&format!("{text}\r\n")), [line], "{text}");
    }
}
