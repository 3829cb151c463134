//! Dates as people type them. One that can be read in two ways is not guessed.

use chrono::{Datelike, NaiveDate, NaiveTime};
use serde::Deserialize;

use super::quoted;
use crate::moment::Moment;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}

const CLEAR: [&str; 8] = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%Y.%m.%d",
    "%d %B %Y",
    "%d-%B-%Y",
    "%d. %B %Y",
    "%B %d, %Y",
    "%B %d %Y",
];
const DAY_FIRST: [&str; 3] = ["%d/%m/%Y", "%d.%m.%Y", "%d-%m-%Y"];
const MONTH_FIRST: [&str; 3] = ["%m/%d/%Y", "%m.%d.%Y", "%m-%d-%Y"];
const TIMES: [&str; 4] = ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S %p", "%I:%M %p"];

/// In UTC unless it has an offset. A day without a time means its start.
pub fn parse(text: &str, order: Option<DateOrder>) -> Result<Moment, String> {
    if let Ok(exact) = text.parse() {
        return Ok(exact);
    }
    let read = |formats: &[&str]| formats.iter().find_map(|format| with_format(text, format));
    if let Some(clear) = read(&CLEAR) {
        return Ok(clear);
    }
    let shown = quoted(text);
    match (read(&DAY_FIRST), read(&MONTH_FIRST), order) {
        (Some(one), Some(other), None) if one != other => Err(format!(
            "{shown} could be {} or {}. Write it year first, as in 2027-03-31, or choose the order of dates.",
            one.day(),
            other.day()
        )),
        (Some(found), _, None | Some(DateOrder::DayFirst))
        | (_, Some(found), None | Some(DateOrder::MonthFirst)) => Ok(found),
        (None, None, _) if text.parse::<f64>().is_ok() => Err(format!(
            "{shown} is a number. Format the cell as a date, or write it as in 2027-03-31."
        )),
        (None, None, _) => Err(format!(
            "{shown} is not a date with a four-digit year. Write it as in 2027-03-31."
        )),
        _ => Err(format!(
            "{shown} does not fit the order of dates that was chosen. Write it as in 2027-03-31."
        )),
    }
}

fn with_format(text: &str, format: &str) -> Option<Moment> {
    let (date, rest) = NaiveDate::parse_and_remainder(text, format)
        .ok()
        .filter(|(date, _)| date.year() >= 1000)?;
    let time = match rest.trim_end_matches("UTC").trim_end() {
        "" => NaiveTime::MIN,
        rest => {
            let rest = rest.strip_prefix(['T', ' ', ','])?.trim_start();
            TIMES
                .iter()
                .find_map(|format| NaiveTime::parse_from_str(rest, format).ok())?
        }
    };
    date.and_time(time).and_utc().to_rfc3339().parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn clear_dates_need_no_order() {
        for text in [
            "2027-03-31",
            "2027/3/31",
            "31.03.2027",
            "3/31/2027",
            "31 Mar 2027",
            "March 31, 2027",
            "31-MAR-2027",
        ] {
            assert_eq!(parse(text, None), "2027-03-31T00:00:00Z".parse(), "{text}");
        }
        for text in [
            "2027-03-31 17:00",
            "3/31/2027 5:00 PM",
            "31 Mar 2027, 17:00 UTC",
            "2027-03-31T19:00:00+02:00",
        ] {
            assert_eq!(parse(text, None), "2027-03-31T17:00:00Z".parse(), "{text}");
        }
    }

    #[test]
    fn doubtful_dates_are_not_guessed() {
        assert!(
            parse("03/04/2027", None)
                .unwrap_err()
                .contains("could be 3 Apr 2027 or 4 Mar 2027")
        );
        assert_eq!(
            parse("03/04/2027", Some(DateOrder::MonthFirst)),
            "2027-03-04T00:00:00Z".parse()
        );
        assert!(parse("31/03/2027", Some(DateOrder::MonthFirst)).is_err());
        for text in [
            "03/04/27",
            "46477",
            "2027-02-30",
            "2027-03-31 17:00 CET",
            "soon",
        ] {
            assert!(parse(text, None).is_err(), "{text}");
        }
    }
}
