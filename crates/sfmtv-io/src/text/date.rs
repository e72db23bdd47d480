//! Dates and times as people and programs write them. The calendar is `chrono`'s.
//!
//! A cell is read in two steps, because only its whole column can tell whether `1/2/24` has the day first.

use chrono::{Datelike, Month, NaiveDate, Weekday};

const SECOND: i128 = 1_000_000_000;
/// In nanoseconds.
pub(crate) const DAY: i128 = 86_400 * SECOND;

/// Hours ahead of UTC.
const ZONES: [(&str, i128); 15] = [
    ("z", 0),
    ("utc", 0),
    ("gmt", 0),
    ("bst", 1),
    ("cet", 1),
    ("cest", 2),
    ("jst", 9),
    ("edt", -4),
    ("est", -5),
    ("cdt", -5),
    ("cst", -6),
    ("mdt", -6),
    ("mst", -7),
    ("pdt", -7),
    ("pst", -8),
];

/// The order of a date's three numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Order {
    Dmy,
    Mdy,
    Ymd,
}

impl Order {
    pub const ALL: [Self; 3] = [Self::Dmy, Self::Mdy, Self::Ymd];

    pub fn named(name: &str) -> Option<Self> {
        Some(Self::ALL[["dmy", "mdy", "ymd"].iter().position(|known| name.eq_ignore_ascii_case(known))?])
    }
}

/// One way to read a column of dates.
#[derive(Clone, Copy)]
pub(crate) struct Convention {
    pub order: Order,
    /// Whether the user gave the order, so that it holds even where it is not the custom.
    pub is_stated: bool,
    /// The earliest year that two digits stand for.
    pub first_year: u16,
}

/// A date, a time or both, as written.
#[derive(Clone, Copy)]
pub(crate) struct Written {
    date: Option<Date>,
    /// Since midnight in UTC, or the length of a duration.
    nanoseconds: i128,
}

#[derive(Clone, Copy)]
struct Date {
    numbers: [u16; 3],
    /// The orders that are customary for this spelling. It is empty if the numbers are known to be year first.
    orders: &'static [Order],
    has_short_year: bool,
}

impl Written {
    pub fn parse(cell: &[u8]) -> Option<Self> {
        let text = str::from_utf8(cell).ok().filter(|text| text.len() <= 64)?;
        // ISO 8601 may leave out the colons: `20240131T123000Z`.
        if let Some((date, time)) = text.split_once('T').filter(|_| !text.contains(':'))
            && time.get(..6).is_some_and(|time| time.bytes().all(|byte| byte.is_ascii_digit()))
        {
            return Self::parse(format!("{date}T{}:{}:{}", &time[..2], &time[2..4], &time[4..]).as_bytes());
        }
        let Some(colon) = text.find(':') else {
            let duration = whole_days(text).map(|nanoseconds| Self { date: None, nanoseconds });
            return duration.or_else(|| Some(Self { date: Some(Date::parse(text)?), nanoseconds: 0 }));
        };
        let (before, time) =
            text.split_at(text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len());
        let (clock, rest) = clock(time)?;
        let (ahead, after) = zone(rest)?;
        let (before, nanoseconds) = (before.strip_suffix('T').unwrap_or(before).trim(), clock - ahead);
        match (if before.is_empty() { Some(0) } else { whole_days(before) }, after) {
            (Some(days), "") => Some(Self { date: None, nanoseconds: days + nanoseconds }),
            _ if clock > DAY + SECOND => None,
            (_, "") => Some(Self { date: Some(Date::parse(before)?), nanoseconds }),
            // C's `ctime` puts the year last.
            _ => Some(Self { date: Some(Date::parse(&format!("{before} {after}"))?), nanoseconds }),
        }
    }

    pub fn has_date(&self) -> bool {
        self.date.is_some()
    }

    /// Whether it is written as `31.01.2024`, which goes with the decimal comma.
    pub fn has_dots(&self) -> bool {
        self.date.is_some_and(|date| date.orders == [Order::Dmy])
    }

    /// Whether conventions can differ about it.
    pub fn is_open(&self) -> bool {
        self.date.is_some_and(|date| date.has_short_year || !date.orders.is_empty())
    }

    /// Whether some convention makes it a day of the calendar.
    pub fn exists(&self) -> bool {
        let convention = |order| Convention { order, is_stated: true, first_year: 2000 };
        Order::ALL.into_iter().any(|order| self.since_1970(convention(order)).is_some())
    }

    /// In nanoseconds.
    pub fn since_1970(&self, convention: Convention) -> Option<i128> {
        let Some(Date { numbers: [a, b, c], orders, has_short_year }) = self.date else {
            return Some(self.nanoseconds);
        };
        let order = match orders.first() {
            None => Order::Ymd,
            Some(_) if convention.is_stated || orders.contains(&convention.order) => convention.order,
            Some(&customary) => customary,
        };
        let [mut year, month, day] = match order {
            Order::Dmy => [c, b, a],
            Order::Mdy => [c, a, b],
            Order::Ymd => [a, b, c],
        };
        if has_short_year {
            year = convention.first_year + (year + 100 - convention.first_year % 100) % 100;
        }
        let date = NaiveDate::from_ymd_opt(year.into(), month.into(), day.into())?;
        Some(i128::from((date - NaiveDate::default()).num_days()) * DAY + self.nanoseconds)
    }
}

#[derive(Clone, Copy)]
enum Part {
    /// With its number of digits.
    Number(u16, usize),
    Month(u16),
    Letter(char),
}

impl Date {
    fn parse(text: &str) -> Option<Self> {
        use Part::{Letter, Month, Number};
        if text.len() == 8 && text.bytes().all(|byte| byte.is_ascii_digit()) {
            return Self::parse(&format!("{}-{}-{}", &text[..4], &text[4..6], &text[6..]));
        }
        let known = |year, digits, month, day| {
            let date = Self { numbers: [year, month, day], orders: &[], has_short_year: digits == 2 };
            matches!(digits, 2 | 4).then_some(date)
        };
        let week = |year: u16, week: u16, day: u16| {
            let weekday = Weekday::try_from(u8::try_from(day.checked_sub(1)?).ok()?).ok()?;
            let date = NaiveDate::from_isoywd_opt(year.into(), week.into(), weekday)?;
            known(date.year() as u16, 4, date.month() as u16, date.day() as u16)
        };
        match parts(text)?[..] {
            [Number(year, 4), Number(month, _) | Month(month), Number(day, _)] => known(year, 4, month, day),
            [Month(month), Number(day, _), Number(year, digits)]
            | [Number(day, _), Month(month), Number(year, digits)] => known(year, digits, month, day),
            [Number(a, ..=2), Number(b, ..=2), Number(c, digits @ (2 | 4))] => {
                let orders: &[Order] = match digits {
                    _ if text.contains('.') => &[Order::Dmy],
                    2 if text.contains('-') => &Order::ALL,
                    _ => &[Order::Dmy, Order::Mdy],
                };
                Some(Self { numbers: [a, b, c], orders, has_short_year: digits == 2 })
            }
            [Number(year, 4), Month(month)] | [Month(month), Number(year, 4)] => known(year, 4, month, 1),
            // Excel's `Jan-24`. With a space, 24 would be the day.
            [Month(month), Number(year, 2)] if text.contains(['-', '\'']) => known(year, 2, month, 1),
            [Number(year, 4), Number(month, ..=2)] | [Number(month, ..=2), Number(year, 4)]
                if text.contains(['-', '/', '年']) =>
            {
                known(year, 4, month, 1)
            }
            [Number(year, 4), Letter('m'), Number(month, _)] => known(year, 4, month, 1),
            [Number(year, 4), Letter('q'), Number(quarter @ 1..=4, _)]
            | [Letter('q'), Number(quarter @ 1..=4, _), Number(year, 4)] => {
                known(year, 4, 3 * quarter - 2, 1)
            }
            [Number(year, 4), Letter('w'), Number(number, _)] => week(year, number, 1),
            [Number(year, 4), Letter('w'), Number(number, _), Number(day, 1)] => week(year, number, day),
            _ => None,
        }
    }
}

/// A date's numbers and words, without separators, weekdays and the endings of ordinals.
fn parts(text: &str) -> Option<Vec<Part>> {
    let mut parts = Vec::with_capacity(4);
    let mut rest = text;
    loop {
        rest = rest.trim_start_matches(|c: char| c.is_whitespace() || "-/.,'年月日년월일".contains(c));
        let Some(first) = rest.chars().next() else { return Some(parts) };
        let is_alike = if first.is_ascii_digit() { u8::is_ascii_digit } else { u8::is_ascii_alphabetic };
        let (word, after) = rest.split_at(rest.bytes().take_while(is_alike).count());
        rest = after;
        let is = |spelling: &&str| spelling.eq_ignore_ascii_case(word);
        if first.is_ascii_digit() && word.len() <= 4 {
            parts.push(Part::Number(word.parse().ok()?, word.len()));
        } else if let Ok(month) = if is(&"sept") { "sep" } else { word }.parse::<Month>() {
            parts.push(Part::Month(month.number_from_month() as u16));
        } else if word.len() == 1 {
            parts.push(Part::Letter(first.to_ascii_lowercase()));
        } else if word.parse::<Weekday>().is_err() && !["st", "nd", "rd", "th", "of", "at"].iter().any(is) {
            return None;
        }
    }
}

/// The `3 days` with which pandas and Python begin a duration.
fn whole_days(text: &str) -> Option<i128> {
    let text = text.trim_end_matches([',', '+', ' ']);
    let count: i32 = text.strip_suffix(" days").or(text.strip_suffix(" day"))?.parse().ok()?;
    Some(i128::from(count) * DAY)
}

/// The time at the start of `text`, such as `9:05` or `1:30:15.25 PM`, and what follows it.
fn clock(text: &str) -> Option<(i128, &str)> {
    let end = text.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(text.len());
    let (time, rest) = (&text[..end], text[end..].trim_start());
    let (whole, fraction) = time.split_once(['.', ',']).unwrap_or((time, ""));
    let mut fields = whole.split(':').map(|field| field.parse::<u32>().ok().map(i128::from));
    let (mut hours, minutes) = (fields.next()??, fields.next()??);
    // `12:30.5` counts minutes and seconds, but beside `12:30` it cannot be told from hours and minutes.
    let seconds = fields.next().unwrap_or(fraction.is_empty().then_some(0))?;
    let mut digits = fraction.chars().chain(std::iter::repeat('0')).take(9);
    let nanoseconds = digits.try_fold(0, |sum, digit| Some(10 * sum + i128::from(digit.to_digit(10)?)))?;
    if minutes > 59 || seconds > 60 || fields.next().is_some() {
        return None;
    }
    let halves = [("am", 0), ("a.m.", 0), ("pm", 12), ("p.m.", 12)];
    let half = halves.into_iter().find_map(|(name, start)| Some((start, strip_word(rest, name)?)));
    if let Some((start, _)) = half {
        hours = Some(hours).filter(|hours| (1..=12).contains(hours))? % 12 + start;
    }
    let total = ((hours * 60 + minutes) * 60 + seconds) * SECOND + nanoseconds;
    Some((total, half.map_or(rest, |(_, rest)| rest)))
}

/// How far the zone at the start of `text`, if there is one, is ahead of UTC, and what follows it.
fn zone(text: &str) -> Option<(i128, &str)> {
    let named = ZONES.into_iter().find_map(|(name, hours)| Some((hours, strip_word(text, name)?)));
    let (hours, text) = named.unwrap_or((0, text));
    let Some(unsigned) = text.strip_prefix(['+', '-']) else { return Some((hours * 3600 * SECOND, text)) };
    let end = unsigned.find(|c: char| !c.is_ascii_digit() && c != ':').unwrap_or(unsigned.len());
    let digits = unsigned[..end].replace(':', "");
    let number = i128::from(digits.parse::<u16>().ok()?);
    let minutes = if digits.len() <= 2 { 60 * number } else { number / 100 * 60 + number % 100 };
    // The zone's name may follow its offset, as in `+01:00[Europe/Paris]` or `+0000 UTC`.
    let rest = unsigned[end..].trim_start();
    let is_name = rest.starts_with(['[', '(']) || rest.bytes().all(|byte| byte.is_ascii_uppercase());
    let sign = if text.starts_with('-') { -1 } else { 1 };
    (minutes < 24 * 60).then_some((sign * minutes * 60 * SECOND, if is_name { "" } else { rest }))
}

fn strip_word<'a>(text: &'a str, word: &str) -> Option<&'a str> {
    let (start, rest) = text.split_at_checked(word.len())?;
    (start.eq_ignore_ascii_case(word) && !rest.starts_with(char::is_alphabetic)).then(|| rest.trim_start())
}
