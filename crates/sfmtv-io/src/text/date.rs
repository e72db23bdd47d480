//! Dates that begin with the year, which are the only ones that cannot be misread.

/// Days since 1970 for `2024-01`, `2024-01-31`, `2024/01/31` or `2024-01-31T12:30:15.5+01:00`.
pub(crate) fn days(cell: &[u8]) -> Option<f64> {
    let text = str::from_utf8(cell).ok()?;
    let (date, time) = text.split_once(['T', ' ']).unwrap_or((text, "0:0"));
    let mut parts = date.split(['-', '/']);
    let year: u16 = parts.next().filter(|year| year.len() == 4)?.parse().ok()?;
    let month: usize = parts.next()?.parse().ok()?;
    let day: u16 = parts.next().unwrap_or("1").parse().ok()?;
    let is_leap = year.is_multiple_of(4) && (!year.is_multiple_of(100) || year.is_multiple_of(400));
    let lengths = [31, 28 + u16::from(is_leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
    if parts.next().is_some() || !(1..=*lengths.get(month.checked_sub(1)?)?).contains(&day) {
        return None;
    }
    let before = |year: i32| 365 * year + (year - 1) / 4 - (year - 1) / 100 + (year - 1) / 400;
    let in_year = lengths[..month - 1].iter().sum::<u16>() + day - 1;
    Some(f64::from(before(year.into()) - before(1970) + i32::from(in_year)) + utc_seconds(time)? / 86400.0)
}

fn utc_seconds(time: &str) -> Option<f64> {
    let time = time.trim_end_matches('Z');
    let Some((clock, zone)) = time.split_once(['+', '-']) else { return seconds(time) };
    let zone = zone.replace(':', "");
    let ahead = seconds(&format!("{}:0{}", zone.get(..2)?, zone.get(2..)?))?;
    Some(seconds(clock)? + if time.contains('+') { -ahead } else { ahead })
}

fn seconds(clock: &str) -> Option<f64> {
    let mut parts = clock.trim().splitn(3, ':');
    let (hours, minutes): (u8, u8) = (parts.next()?.parse().ok()?, parts.next()?.parse().ok()?);
    let seconds: f64 = parts.next().unwrap_or("0").parse().ok()?;
    (hours <= 24 && minutes < 60 && (0.0..61.0).contains(&seconds))
        .then(|| 3600.0 * f64::from(hours) + 60.0 * f64::from(minutes) + seconds)
}
