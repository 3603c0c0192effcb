//! `slowwave._native`: the Rust half of the Python module.
//!
//! This layer only converts values and releases the GIL. Names, defaults and documentation are in
//! `python/slowwave`, and the algorithms are in the crates that the firmware uses.

mod alarm;
mod analysis;
mod convert;
mod dsp;
mod eeg;
mod files;
mod front_end;
mod montage;
mod night;
mod parts;
mod protocol;
mod stream;
mod study;
mod synthetic;
mod training;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        alarm::{SmartAlarm, eye_movements},
        analysis::Analysis,
        dsp::{Envelope, Filter, Resampler, wavedec, welch},
        eeg::Eeg,
        files::{
            Recording, line_up, marks_bad, names_other_signal, placement_at, read_hypnogram, sleep_statistics,
        },
        front_end::{FrontEnd, measure_tone},
        montage::{derivation, derive, follow},
        night::{LoggedNight, check_replaceable, read_run, replay, score, stage},
        protocol::Decoder,
        stream::{ClosedLoop, Estimator, burst, checked_settings, names},
        study::{paired_test, study_results},
        synthetic::{Sleeper, write_eeg},
    };

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        module.add("__version__", env!("CARGO_PKG_VERSION"))?;
        crate::training::register(module)
    }
}
