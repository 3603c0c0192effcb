//! The host's clocks. Samples and sounds are both mapped onto the monotonic one, as seconds.

use std::sync::LazyLock;
use std::time::{Duration, Instant, UNIX_EPOCH};

static ORIGIN: LazyLock<Instant> = LazyLock::new(Instant::now);
static ORIGIN_UNIX_S: LazyLock<f64> =
    LazyLock::new(|| -now_s() + UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64());

pub(crate) fn now_s() -> f64 {
    seconds(Instant::now())
}

pub(crate) fn seconds(instant: Instant) -> f64 {
    match instant.checked_duration_since(*ORIGIN) {
        Some(after) => after.as_secs_f64(),
        None => -ORIGIN.duration_since(instant).as_secs_f64(),
    }
}

/// The inverse of [`seconds`]. A time that no clock can hold becomes the origin, which is in the past.
pub(crate) fn instant(host_s: f64) -> Instant {
    let distance = Duration::try_from_secs_f64(host_s.abs()).unwrap_or_default();
    let moved = if host_s >= 0.0 { ORIGIN.checked_add(distance) } else { ORIGIN.checked_sub(distance) };
    moved.unwrap_or(*ORIGIN)
}

/// A host time as Unix time. It keeps its pace if the computer's clock is set later.
pub(crate) fn unix_s(host_s: f64) -> f64 {
    *ORIGIN_UNIX_S + host_s
}

/// What the wall clock shows, as seconds since 1970 began on it.
pub(crate) fn local_s() -> i64 {
    let now = jiff::ZonedDateTime::now();
    now.timestamp().as_second() + i64::from(now.offset().seconds())
}
