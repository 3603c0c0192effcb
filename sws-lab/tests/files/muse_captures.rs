//! Captures of a Muse's notifications.

use sws_lab::{ReadOptions, Recording};

use crate::support::shared;

const UV_PER_COUNT: f64 = 1450.0 / 16_383.0;

fn open(text: &str) -> sws_lab::Result<Recording> {
    Recording::from_bytes(text.as_bytes(), &ReadOptions::default())
}

fn line(time_ms: u64, characteristic: u8, bytes: &[u8]) -> String {
    let time = format!("2026-03-01T22:30:{:02}.{:03}000+00:00", time_ms / 1000, time_ms % 1000);
    let hex: String = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
    format!("{time}\t273e00{characteristic:02x}-4c4d-454d-96be-f03bac821358\t{hex}\n")
}

/// A block of four samples on each line. TP9 is at the block's number of counts, and the others at zero.
fn athena(blocks: impl Iterator<Item = u64>) -> String {
    let block_line = |block: u64| {
        let time_ms = block * 125 / 8;
        let sample = (8192 + block) | (8192 << 14) | (8192 << 28) | (8192 << 42);
        let head = [&[42, 0, 0], &time_ms.to_le_bytes()[..6], &[0x11, block as u8, 0, 0, 0]].concat();
        line(time_ms, 0x13, &[head, sample.to_le_bytes()[..7].repeat(4)].concat())
    };
    blocks.map(block_line).collect()
}

/// The block that each of TP9's samples came from, or -1 where it is missing.
fn blocks_of(recording: &Recording) -> Vec<i64> {
    let block = |uv: &f64| if uv.is_nan() { -1 } else { (uv / UV_PER_COUNT).round() as i64 };
    recording.read(0).unwrap().iter().map(block).collect()
}

fn expected_blocks(count: i64, is_lost: impl Fn(i64) -> bool) -> Vec<i64> {
    (0..4 * count).map(|sample| if is_lost(sample / 4) { -1 } else { sample / 4 }).collect()
}

#[test]
fn a_loss_keeps_its_place_even_when_it_is_a_whole_turn_of_the_counter() {
    let recording = open(&athena((0..10).chain(11..20).chain(276..280))).unwrap();
    assert_eq!(
        blocks_of(&recording),
        expected_blocks(280, |block| block == 10 || (20..276).contains(&block))
    );
    assert_eq!(recording.warnings(), ["1028 samples (4.02 s) were lost in 2 gap(s)"]);
    assert_eq!(recording.channels()[0].samples, 4 * 23);
    assert_eq!(recording.start().unwrap().to_string(), "2026-03-01T22:30:00");
}

#[test]
fn separators_quotes_titles_case_and_other_characteristics_do_not_matter() {
    let plain = athena(0..8);
    let quoted: String =
        plain.lines().map(|line| format!("\"{}\"\r\n", line.replace('\t', "\",\""))).collect();
    for text in [
        plain.replace('\t', ";"),
        plain.replace('\t', " ").to_uppercase(),
        plain.replace("2026-03-01T", "01/03/2026 ").replace("+00:00", ""),
        plain.replace("2026-03-01T22:30:", "17724042").replace("+00:00", ""),
        format!("\u{feff}Night 3\n\ntime,uuid,hex\n{quoted}"),
        format!("{}{plain}# the end", line(0, 0x01, b"\x08{\"rc\":0}")),
    ] {
        let recording = open(&text).unwrap();
        assert_eq!((blocks_of(&recording), recording.warnings()), (expected_blocks(8, |_| false), &[][..]));
    }
}

#[test]
fn a_damaged_line_is_named_and_costs_only_its_own_samples() {
    let line = athena(3..4);
    for (damaged, cause) in [
        (line.replace("\t2a", "\tza"), "is not hex"),
        (line.replace(&line[..32], "noon"), "is not a time"),
        (format!("{}\n", &line[..line.len() - 9]), "the bytes end early"),
        (format!("{}\n", &line[..40]), "no characteristic"),
    ] {
        let recording = open(&[athena(0..3), damaged, athena(4..6)].concat()).unwrap();
        assert_eq!(blocks_of(&recording), expected_blocks(6, |block| block == 3));
        let warning = &recording.warnings()[0];
        assert!(warning.contains("line 4") && warning.contains(cause), "{warning}");
    }
    let error = open(&athena(0..3).replace("\t2a", "\tza")).unwrap_err().to_string();
    assert!(error.contains("holds no EEG") && error.contains("line 1"), "{error}");
}

#[test]
fn an_older_muses_channels_are_joined_with_tp9_first() {
    let packets = [7u8, 8, 10].into_iter().flat_map(|counter| [6, 5, 3, 4].map(|from| (counter, from)));
    let packet_line = |(counter, from): (u8, u8)| {
        let bytes = [vec![0, counter], [0x80, from << 4 | 8, from].repeat(6)].concat();
        line(47 * u64::from(counter), from, &bytes)
    };
    let recording = open(&packets.map(packet_line).collect::<String>()).unwrap();
    for (index, label) in ["TP9", "AF7", "AF8", "TP10"].into_iter().enumerate() {
        assert_eq!(recording.channels()[index].label, label);
        assert_eq!(recording.first(index, 2).unwrap(), [(index + 3) as f64 * 0.488_281_25; 2]);
    }
    let followed = recording.eeg(None).unwrap();
    assert_eq!((followed.label(), followed.to_vec().unwrap()[0]), ("AF7-TP10", -2.0 * 0.488_281_25));
    assert_eq!(recording.warnings(), ["12 samples (0.05 s) were lost in 1 gap(s)"]);
}

#[test]
fn real_captures_of_an_athena_are_read_whole_and_show_what_is_cut_out() {
    for (name, channels, samples, first_uv) in
        [("p21", 4, 7424, [0.0, -9.74, 31.95]), ("p1041", 8, 7102, [724.96, 202.59, -725.04])]
    {
        let Some(path) = shared(&format!("formats/muse_athena/{name}.txt")) else { return };
        let recording = Recording::open(&path).unwrap();
        let (tp9, whole_uv) = (&recording.channels()[0], recording.read(0).unwrap());
        assert_eq!((&*tp9.label, tp9.rate_hz, tp9.samples), ("TP9", 256.0, samples));
        assert_eq!((recording.channels().len(), whole_uv.len() as u64), (channels, samples));
        assert!(whole_uv.iter().zip(first_uv).all(|(uv, expected)| (uv - expected).abs() < 0.006));
        assert!(matches!(recording.warnings(), [only] if only.starts_with("clipped")));

        let text = std::fs::read_to_string(path).unwrap();
        for cut in (1..300).step_by(13).map(|lines| 50..50 + lines) {
            let kept = text.lines().enumerate().filter(|(number, _)| !cut.contains(number));
            let kept: Vec<_> = kept.map(|(_, line)| line).collect();
            let cut_uv = open(&kept.join("\n")).unwrap().read(0).unwrap();
            assert_eq!(cut_uv.len(), whole_uv.len(), "{name} without lines {cut:?}");
            assert!(cut_uv.iter().zip(&whole_uv).all(|(uv, whole)| uv.is_nan() || uv == whole));
        }
    }
}
