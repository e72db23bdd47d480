//! Dates and times, as far as they are needed to put rows in order.

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// How to read `01/02/2024`.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Slashes {
    DayFirst,
    MonthFirst,
}

/// Days since 1970 for `2024-01`, `2024/01/31`, `31.01.2024`, `31 Jan 2024`, `Jan 31, 2024` or `1/31/2024`.
///
/// A time such as `12:30:15.5+01:00` may follow, after a space or a `T`.
pub(crate) fn days(cell: &[u8], slashes: Slashes) -> Option<f64> {
    let text = str::from_utf8(cell).ok()?;
    let (date, time) = match text.find(':') {
        Some(colon) => text[..colon].rfind(['T', ' ']).map(|gap| (&text[..gap], &text[gap + 1..]))?,
        None => (text, "0:0"),
    };
    let parts: Vec<&str> = date.split(['-', '/', '.', ' ', ',']).filter(|part| !part.is_empty()).collect();
    let [year, month, day] = match parts[..] {
        [year, month] if !date.contains(['.', ',']) => [year, month, "1"],
        [year, month, day] if year.len() == 4 && month_named(year).is_none() => [year, month, day],
        [month, day, year] if month_named(month).is_some() => [year, month, day],
        [day, month, year]
            if month_named(month).is_some() || date.contains('.') || slashes == Slashes::DayFirst =>
        {
            [year, month, day]
        }
        [month, day, year] => [year, month, day],
        _ => return None,
    };
    let year: u16 = Some(year).filter(|year| year.len() == 4)?.parse().ok()?;
    let month: usize = month_named(month).or_else(|| month.parse().ok())?;
    let day: u16 = day.parse().ok()?;
    let is_leap = year.is_multiple_of(4) && (!year.is_multiple_of(100) || year.is_multiple_of(400));
    let lengths = [31, 28 + u16::from(is_leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
    if !(1..=*lengths.get(month.checked_sub(1)?)?).contains(&day) {
        return None;
    }
    let before = |year: i32| 365 * year + (year - 1) / 4 - (year - 1) / 100 + (year - 1) / 400;
    let in_year = lengths[..month - 1].iter().sum::<u16>() + day - 1;
    Some(f64::from(before(year.into()) - before(1970) + i32::from(in_year)) + utc_seconds(time)? / 86400.0)
}

/// The number of a month whose English name begins with these three or more letters.
fn month_named(word: &str) -> Option<usize> {
    let begins = |month: &&str| {
        word.len() >= 3 && month.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word))
    };
    MONTHS.iter().position(begins).map(|index| index + 1)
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
