//! Takes the place of `server` in a build without the `page` feature, and refuses whatever needs it.

use anyhow::{Result, ensure};

use crate::engine::Backend;
use crate::{Notify, PageSettings};

const MISSING: &str = "the `page` feature, which this program was built without";

pub(crate) enum Server {}

pub(crate) fn serve(
    settings: &PageSettings,
    _: Backend,
    optional: bool,
    _: &Notify,
) -> Result<Option<Server>> {
    ensure!(settings.listen == PageSettings::default().listen, "page.listen needs {MISSING}");
    ensure!(settings.token.is_none(), "page.token needs {MISSING}");
    ensure!(optional, "browsing, or a night that is not started at once (--start), needs {MISSING}");
    Ok(None)
}
