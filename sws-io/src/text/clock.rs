//! Times of day in text.

pub(crate) const DAY_S: f64 = 86_400.0;

/// A difference between two times of day, made less than half a day either way.
pub(crate) fn nearest_lag_s(lag_s: f64) -> f64 {
    lag_s - DAY_S * (lag_s / DAY_S).round()
}

/// Seconds since midnight in a field such as `22:30:00.5`, `15/01/2016 10:30:00 PM` or
/// `2016-01-15T22:30:00Z`. The date is ignored, since the order of its day and month cannot be known.
pub(crate) fn time_of_day_s(field: &str) -> Option<f64> {
    let (before, after) = field.split_once(':')?;
    let hour: u32 = before.rsplit(|c: char| !c.is_ascii_digit()).next()?.parse().ok()?;
    let length = after.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(after.len());
    let (minute, second) = after[..length].split_once(':').unwrap_or((&after[..length], "0"));
    let (minute, second): (u32, f64) = (minute.parse().ok()?, second.replace(',', ".").parse().ok()?);
    let hour = match after[length..].trim().to_ascii_lowercase().as_str() {
        "am" => hour % 12,
        "pm" => hour % 12 + 12,
        _ => hour,
    };
    (minute < 60 && second < 61.0).then(|| f64::from(hour) * 3600.0 + f64::from(minute) * 60.0 + second)
}

#[cfg(test)]
mod tests {
    use super::time_of_day_s;

    #[test]
    fn clocks_of_every_style_agree() {
        for field in ["22:30:05", "15/01/2016 10:30:05 PM", "2016-01-15T22:30:05+01:00", "22:30:05,000"] {
            assert_eq!(time_of_day_s(field), Some(81_005.0), "{field}");
        }
        assert_eq!(time_of_day_s("12:00:01 am"), Some(1.0));
        assert_eq!(["81005", "a:b", "1:75"].map(time_of_day_s), [None; 3]);
    }
}
