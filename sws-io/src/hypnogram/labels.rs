//! The many ways to write a stage.

use std::{collections::BTreeMap, str::FromStr};

use sws_stage::Stage;

use crate::{Error, Result, text::quoted, text::simplified};

/// What the numbers in a hypnogram stand for. There is no standard: 1 is N1 in most files and REM in some.
///
/// | Text | Codes |
/// |---|---|
/// | `yasa` or `dreem` | 0 W, 1 N1, 2 N2, 3 N3, 4 REM; -1 and -2 unscored |
/// | `rk` | 0 W, 1 N1, 2 N2, 3 and 4 N3, 5 REM; 6 and 9 unscored |
/// | `ucddb` | 0 W, 1 REM, 2 N1, 3 N2, 4 and 5 N3; 6 to 8 unscored |
/// | `0=W,1=N1,...` | Your own |
///
/// ```
/// use sws_io::{Hypnogram, HypnogramOptions};
/// use sws_stage::Stage;
///
/// let options = HypnogramOptions::default().codes("ucddb".parse()?);
/// assert_eq!(Hypnogram::from_bytes(*b"0\n1\n", &options)?.stages(), [Stage::Wake, Stage::Rem]);
/// # Ok::<(), sws_io::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StageCodes(BTreeMap<i32, Stage>);

const YASA: &str = "0=W,1=N1,2=N2,3=N3,4=REM,-1=?,-2=?";
const RECHTSCHAFFEN_KALES: &str = "0=W,1=N1,2=N2,3=N3,4=N3,5=REM,6=?,9=?";
const UCDDB: &str = "0=W,1=REM,2=N1,3=N2,4=N3,5=N3,6=?,7=?,8=?";

impl StageCodes {
    pub(super) fn stage(&self, code: i32) -> Option<Stage> {
        self.0.get(&code).copied()
    }

    /// The legend in comments such as `# 0: Wake, 1: N1`.
    pub(super) fn in_comments<'a>(comments: impl Iterator<Item = &'a str>) -> Option<Self> {
        let entries = comments.flat_map(|text| text.split([',', ';', '\t', '#', '%', '"']));
        let codes: BTreeMap<_, _> = entries.filter_map(entry).collect();
        (codes.len() > 1).then_some(Self(codes))
    }

    /// Where wake and REM go by name, numbers can only be depths of the other sleep.
    pub(super) fn depths() -> Self {
        Self([(1, Stage::N1), (2, Stage::N2), (3, Stage::N3), (4, Stage::N3)].into())
    }
}

fn entry(text: &str) -> Option<(i32, Stage)> {
    let (left, right) = text.rsplit_once(['=', ':'])?;
    let last_word = left.split_whitespace().next_back()?;
    code(last_word).zip(named(right)).or_else(|| code(right).zip(named(last_word)))
}

impl FromStr for StageCodes {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let entries = match text.to_lowercase().as_str() {
            "yasa" | "dreem" => YASA,
            "rk" => RECHTSCHAFFEN_KALES,
            "ucddb" => UCDDB,
            _ => text,
        };
        let mut codes = BTreeMap::new();
        for text in entries.split(',') {
            let (code, stage) = entry(text).ok_or_else(|| {
                let choices = "yasa, dreem, rk, ucddb or a list such as 0=W,1=N1,2=N2,3=N3,4=REM";
                Error::invalid(format!("stage codes are {choices}, not {}", quoted(text)))
            })?;
            if codes.insert(code, stage).is_some_and(|earlier| earlier != stage) {
                return Err(Error::invalid(format!("the stage code {code} has two meanings")));
            }
        }
        Ok(Self(codes))
    }
}

/// A whole number, even as NumPy (`2.000e+00`) or a spreadsheet (`2,0`) writes it.
pub(super) fn code(label: &str) -> Option<i32> {
    let value: f64 = label.trim().replace(',', ".").parse().ok()?;
    (value.fract() == 0.0 && value.abs() < 1e9).then_some(value as i32)
}

/// The stage that a label names. Stage 4 of Rechtschaffen and Kales is N3.
pub(super) fn named(label: &str) -> Option<Stage> {
    const FILLER: [&str; 7] = ["sleep", "stage", "schlaf", "stadium", "stade", "sommeil", "fase"];
    // NSRR's labels end with their code: `Stage 2 sleep|2`.
    let label = label.split('|').next()?.trim();
    if label.len() > 40 || code(label).is_some() {
        return None;
    }
    let name = FILLER.iter().fold(simplified(label), |name, word| name.replace(word, ""));
    Some(match name.replace("nonrem", "n").replace("nrem", "n").as_str() {
        "w" | "wk" | "wake" | "awake" | "0" | "s0" | "éveil" | "eveil" | "wach" | "vigilia" | "veglia" => {
            Stage::Wake
        }
        "1" | "n1" | "s1" => Stage::N1,
        "2" | "n2" | "s2" => Stage::N2,
        "3" | "n3" | "s3" | "4" | "n4" | "s4" | "sws" => Stage::N3,
        "r" | "rem" => Stage::Rem,
        "" if label.ends_with('?') => Stage::Unknown,
        // Luna marks the epochs in which the lights were on with L.
        "l" | "uns" | "unscored" | "notscored" | "unknown" | "no" | "na" | "nan" | "art" | "artefact"
        | "artifact" | "artefakt" | "m" | "mt" | "movement" | "movementtime" => Stage::Unknown,
        _ => return None,
    })
}
