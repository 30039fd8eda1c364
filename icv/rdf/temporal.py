"""Values of the XSD date, time and duration datatypes."""

import re
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

_YEAR = r"(?P<year>-?(?:[1-9][0-9]{3,}|0[0-9]{3}))"
_MONTH = r"(?P<month>0[1-9]|1[0-2])"
_DAY = r"(?P<day>0[1-9]|[12][0-9]|3[01])"
_TIME = r"(?P<hour>[01][0-9]|2[0-4]):(?P<minute>[0-5][0-9]):(?P<second>[0-5][0-9](?:\.[0-9]+)?)"
_ZONE = r"(?P<zone>Z|[+-](?:(?:0[0-9]|1[0-3]):[0-5][0-9]|14:00))?"

MOMENT_SYNTAX = {
    "dateTime": f"{_YEAR}-{_MONTH}-{_DAY}T{_TIME}{_ZONE}",
    "date": f"{_YEAR}-{_MONTH}-{_DAY}{_ZONE}",
    "time": f"{_TIME}{_ZONE}",
    "gYearMonth": f"{_YEAR}-{_MONTH}{_ZONE}",
    "gYear": f"{_YEAR}{_ZONE}",
    "gMonthDay": f"--{_MONTH}-{_DAY}{_ZONE}",
    "gMonth": f"--{_MONTH}{_ZONE}",
    "gDay": f"---{_DAY}{_ZONE}",
}

_DURATION = (
    r"(-)?P(?=.)(?:([0-9]+)Y)?(?:([0-9]+)M)?(?:([0-9]+)D)?"
    r"(?:T(?=.)(?:([0-9]+)H)?(?:([0-9]+)M)?(?:([0-9]+(?:\.[0-9]+)?)S)?)?"
)


class Moment(NamedTuple):
    """`seconds` is on the local time line; `zone` is the offset in minutes, if one was given."""

    seconds: Fraction
    zone: int | None
    canonical: str


class Duration(NamedTuple):
    months: int
    seconds: Fraction


def _month_length(year: int, month: int) -> int:
    leap = year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
    return 28 + leap if month == 2 else 30 if month in (4, 6, 9, 11) else 31


def _day_number(year: int, month: int, day: int) -> int:
    # datetime stops at the years 1 and 9999; XSD does not.
    past = year - 1
    days = past * 365 + past // 4 - past // 100 + past // 400
    return days + sum(_month_length(year, m) for m in range(1, month)) + day


def _next_day(year: int, month: int, day: int) -> tuple[int, int, int]:
    if day < _month_length(year, month):
        return year, month, day + 1
    return (year, month + 1, 1) if month < 12 else (year + 1, 1, 1)


def parse_moment(kind: str, text: str) -> Moment | None:
    match = re.fullmatch(MOMENT_SYNTAX[kind], text)
    if not match:
        return None
    part = match.groupdict()
    year, month, day = int(part.get("year", 1972)), int(part.get("month", 1)), int(part.get("day", 1))
    hour, minute, second = int(part.get("hour", 0)), int(part.get("minute", 0)), part.get("second", "00")
    second = second.rstrip("0").rstrip(".") if "." in second else second
    if day > _month_length(year, month) or (hour == 24 and (minute or second != "00")):
        return None
    if hour == 24:
        hour = 0
        if kind == "dateTime":
            year, month, day = _next_day(year, month, day)
    zone_text = "Z" if part["zone"] in ("+00:00", "-00:00") else part["zone"] or ""
    zone = 0 if zone_text == "Z" else int(zone_text[:3] + zone_text[4:]) if zone_text else None
    if zone:
        zone = (abs(zone) // 100 * 60 + abs(zone) % 100) * (1 if zone > 0 else -1)
    year_text, time = f"{'-' * (year < 0)}{abs(year):04}", f"{hour:02}:{minute:02}:{second}"
    canonical = {
        "dateTime": f"{year_text}-{month:02}-{day:02}T{time}",
        "date": f"{year_text}-{month:02}-{day:02}",
        "time": time,
        "gYearMonth": f"{year_text}-{month:02}",
        "gYear": year_text,
    }.get(kind) or text.removesuffix(part["zone"] or "")
    whole = _day_number(year, month, day) * 86400 + hour * 3600 + minute * 60
    return Moment(whole + Fraction(second), zone, canonical + zone_text)


def parse_duration(text: str) -> Duration | None:
    match = re.fullmatch(_DURATION, text)
    if not match:
        return None
    sign = -1 if match[1] else 1
    years, months, days, hours, minutes = (int(group or 0) for group in match.groups()[1:6])
    seconds = ((days * 24 + hours) * 60 + minutes) * 60 + Fraction(match[7] or 0)
    return Duration(sign * (years * 12 + months), sign * seconds)


def _agreed_sign(differences: Iterator[Fraction]) -> int | None:
    signs = {(d > 0) - (d < 0) for d in differences}
    return signs.pop() if len(signs) == 1 else None


def compare_moments(a: Moment, b: Moment) -> int | None:
    """-1, 0 or 1; None where a missing time zone leaves the order open."""
    difference = a.seconds - 60 * (a.zone or 0) - b.seconds + 60 * (b.zone or 0)
    slack = 14 * 3600 if (a.zone is None) != (b.zone is None) else 0
    return _agreed_sign(difference + shift for shift in (-slack, slack))


def compare_durations(a: Duration, b: Duration) -> int | None:
    """-1, 0 or 1; None where the order depends on the month, as for P1M and P30D."""

    def end(year: int, month: int, duration: Duration) -> Fraction:
        years, index = divmod(month - 1 + duration.months, 12)
        return _day_number(year + years, index + 1, 1) * 86400 + duration.seconds

    starts = ((1696, 9), (1697, 2), (1903, 3), (1903, 7))  # XSD 1.1 part 2, section 3.3.6.1
    return _agreed_sign(end(*start, a) - end(*start, b) for start in starts)
