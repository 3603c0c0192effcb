//! What model training needs from Rust, so that no feature is implemented twice.

mod phase;
mod staging;
mod watch;

use pyo3::prelude::*;

type Register = fn(&Bound<'_, PyModule>) -> PyResult<()>;

/// Adds the submodules `_phase`, `_staging` and `_watch` of `slowwave.training`.
pub(crate) fn register(native: &Bound<'_, PyModule>) -> PyResult<()> {
    let py = native.py();
    let loaded_modules = py.import("sys")?.getattr("modules")?;
    let submodules: [(&str, Register); 3] = [
        ("slowwave.training._phase", phase::register),
        ("slowwave.training._staging", staging::register),
        ("slowwave.training._watch", watch::register),
    ];
    for (name, fill) in submodules {
        let submodule = PyModule::new(py, name)?;
        fill(&submodule)?;
        loaded_modules.set_item(name, submodule)?;
    }
    Ok(())
}
