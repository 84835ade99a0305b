"""Times as people write them. One with no offset is Central Prevailing Time."""

import re
from collections.abc import Callable
from datetime import date, datetime, time, timedelta

import polars as pl

from compliance.errors import Refused
from compliance.ingest.cells import PADDING, distinct
from compliance.ingest.summary import quoted
from compliance.ledger.series import TIME
from compliance.rules import clock

# What the clock on the wall said, and its offset from UTC if that was written.
Written = tuple[datetime, timedelta | None]

WALL = pl.Datetime("us")
_EXCEL_EPOCH = datetime.fromisoformat("1899-12-30")
_UNIX_EPOCH = datetime.fromisoformat("1970-01-01")
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "CST": -6, "CDT": -5}
_DATES = (
    r"(?P<y>\d{4})[-/.](?P<m>\d\d?)[-/.](?P<d>\d\d?)",
    r"(?P<us>)(?P<m>\d\d?)/(?P<d>\d\d?)/(?P<y>\d{4}|\d\d)",
    r"(?P<us>)(?P<m>\d\d?)-(?P<d>\d\d?)-(?P<y>\d{4})",
    r"(?P<d>\d\d?)\.(?P<m>\d\d?)\.(?P<y>\d{4})",
    r"(?P<d>\d\d?)[- ]?(?P<m>[A-Z]{3})[A-Z]*[- ,]*(?P<y>\d{4}|\d\d)",
    r"(?P<m>[A-Z]{3})[A-Z]*\.? (?P<d>\d\d?),? (?P<y>\d{4})",
    r"(?P<y>\d{4})(?P<m>\d\d)(?P<d>\d\d)",
)
_US = r"^\s*([0-9]{1,2})[/-]([0-9]{1,2})[/-]"
_ENDING = (
    r"(?:[.,](?P<fraction>\d+))? ?(?P<half>[AP]M)? ?"
    r"(?:(?P<zone>Z|UTC|GMT|CST|CDT)|CP?T|(?:UTC|GMT)?(?P<sign>[+-])(?P<oh>\d\d):?(?P<om>\d\d)?)?"
)
_CLOCK = rf"(?:(?:T|,? |:)(?P<H>\d\d?):?(?P<M>\d\d)(?::?(?P<S>\d\d))?{_ENDING})?"
_FORMS = [re.compile(each + _CLOCK, re.ASCII) for each in _DATES]
_AFTER_SECONDS = re.compile(_ENDING, re.ASCII)
# Forms of 19 characters that Polars can read without Python's help.
_COMMON = ("%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M:%S", "%m/%d/%Y %H:%M:%S")
_COMMON_SHAPE = r"(?-u)^(\d{4}-\d\d-\d\d|\d\d/\d\d/\d{4})[T ]\d\d:\d\d:[0-5]\d"


def written(text: str) -> Written | None:
    text = " ".join(text.strip(PADDING).upper().split())
    for form in _FORMS:
        if found := form.fullmatch(text):
            try:
                return _wall(found), _offset(found)
            except Refused:
                raise
            except (ValueError, OverflowError):
                return None
    return _serial(text)


def _wall(found: re.Match[str]) -> datetime:
    month = int(found["m"]) if found["m"].isdigit() else _MONTHS.index(found["m"]) + 1
    year, day = int(found["y"]), int(found["d"])
    if len(found["y"]) == 2:
        year += 1900 if year >= 90 else 2000
    if "us" in found.re.groupindex and 12 < month <= 31 and 1 <= day <= 12:
        # Its other dates would be misread and not refused, so no row of the file can be trusted.
        raise Refused(
            f"{quoted(found[0])} has the day first, and dates like it are read month first; "
            "save the dates as 2026-04-30"
        )
    hour, minute, second = (int(found[part] or 0) for part in "HMS")
    if found["half"]:
        if hour > 12:
            raise ValueError
        hour = hour % 12 + 12 * (found["half"] == "PM")
    if (hour, minute, second) == (24, 0, 0):
        return datetime.combine(date(year, month, day), time()) + clock.DAY
    if found["fraction"] and not found["S"]:
        raise ValueError
    return datetime.combine(date(year, month, day), time(hour, minute, second)) + _fraction(found)


def _fraction(found: re.Match[str]) -> timedelta:
    return timedelta(microseconds=int((found["fraction"] or "")[:6].ljust(6, "0")))


def _offset(found: re.Match[str]) -> timedelta | None:
    if found["zone"]:
        return _ZONES[found["zone"]] * clock.HOUR
    if not found["sign"]:
        return None
    hours, minutes = int(found["oh"]), int(found["om"] or 0)
    if hours > 14 or minutes > 59:
        raise ValueError
    return int(found["sign"] + "1") * timedelta(hours=hours, minutes=minutes)


def _serial(text: str) -> Written | None:
    """Excel's days since 1899, or Unix seconds or milliseconds: their ranges do not overlap."""
    found = re.fullmatch(r"([0-9]{5}|[0-9]{10}|[0-9]{13})(?:[.,]([0-9]+))?", text)
    if not found:
        return None
    number = float(text.replace(",", "."))
    if len(found[1]) > 5:
        return _UNIX_EPOCH + timedelta(seconds=number / 1000 ** (number >= 1e12)), timedelta()
    # A whole second, where the digits given cannot tell the difference.
    seconds, doubt = number * 86400, max(0.001, 86400 / 10 ** len((found[2] or "")[:20]))
    seconds = round(seconds, 0 if abs(seconds - round(seconds)) <= doubt else 3)
    return _EXCEL_EPOCH + timedelta(seconds=seconds), None


def _common(texts: pl.Series) -> pl.DataFrame:
    """The usual forms, all at once. Any other text gives a null wall time."""
    head = texts.str.head(19)
    form = _COMMON[2 if "/" in head[0] else 1 if " " in head[0] else 0]
    wall = head.str.to_datetime(form, time_unit="us", strict=False, cache=False)
    endings, places = distinct(texts.str.slice(19))
    read = [_ending(ending) for ending in endings]
    schema = dict.fromkeys(["fraction", "offset"], pl.Duration("us"))
    return pl.DataFrame(read, schema, orient="row")[places].select(
        wall=pl.when(texts.str.contains(_COMMON_SHAPE)).then(wall + pl.col("fraction")),
        offset="offset",
    )


def _ending(text: str) -> tuple[timedelta | None, timedelta | None]:
    found = _AFTER_SECONDS.fullmatch(text)
    try:
        return (_fraction(found), _offset(found)) if found and not found["half"] else (None, None)
    except ValueError:
        return None, None


def _parse(texts: pl.Series) -> pl.DataFrame:
    frame = _common(texts)
    others = frame["wall"].is_null().arg_true()
    if others.is_empty():
        return frame
    read = [written(text) or (None, None) for text in texts.gather(others)]
    slow = pl.DataFrame(read, frame.schema, orient="row")
    return pl.DataFrame([column.scatter(others, slow[column.name]) for column in frame])


def central(wall: pl.Series) -> pl.DataFrame:
    """Wall times as instants: `time`, the earlier if it comes `twice`, or null if `skipped`."""
    early, late = (
        wall.dt.replace_time_zone(clock.CENTRAL.key, ambiguous=which, non_existent="null")
        .dt.convert_time_zone("UTC")
        .cast(TIME)
        for which in ("earliest", "latest")
    )
    skipped = wall.is_not_null() & early.is_null()
    return pl.DataFrame({"time": early, "twice": early.ne_missing(late), "skipped": skipped})


def _within_years(times: pl.Series) -> pl.Series:
    micros = times.to_physical()
    inside = micros.is_between(clock.micros(clock.BEGINNING), clock.micros(clock.FOREVER), "left")
    return times if inside.all() else pl.select(pl.when(inside).then(times)).to_series()


def _instants(wall: pl.Series, offset: pl.Series) -> pl.DataFrame:
    wall = _within_years(wall)
    stated = _within_years((wall - offset).dt.replace_time_zone("UTC"))
    if not offset.has_nulls():
        return stated.to_frame("time").with_columns(twice=False, skipped=False)
    local = central(pl.select(pl.when(offset.is_null()).then(wall)).to_series())
    return local.with_columns(time=_within_years(local["time"].fill_null(stated)))


def instants(cells: pl.Series, utc: bool = False) -> pl.DataFrame:
    """As `central`, from any column. With `utc`, a time with no offset is in UTC."""
    if isinstance(cells.dtype, pl.Datetime):
        if cells.dtype.time_zone or utc:
            times = cells.dt.cast_time_unit("us").to_physical().cast(TIME)
            return _within_years(times).to_frame("time").with_columns(twice=False, skipped=False)
        return central(_within_years(cells.cast(WALL)))
    texts, places = distinct(cells.cast(pl.String))
    wall, offset = _parse(texts).get_columns()
    return _instants(wall, offset.fill_null(timedelta()) if utc else offset)[places]


def warn_of_day_order(cells: pl.Series, warn: Callable[[str], None]) -> None:
    """Where no date in a column shows that the month does come first."""
    first = str(cells.drop_nulls().first())
    if cells.dtype != pl.String or not re.match(_US, first):
        return
    month, day = cells.unique().str.extract_groups(_US).struct.unnest().cast(pl.Int8)
    if (day <= 12).all() and (day != month).any():
        warn(f"dates such as {quoted(first)} were read month first")


def dates(cells: pl.Series) -> pl.Series:
    """The calendar dates as written."""
    texts, places = distinct(cells.cast(pl.String))
    wall = _parse(texts)["wall"]
    return pl.select(pl.when(wall.dt.year().is_in(clock.YEARS)).then(wall.dt.date())).to_series()[
        places
    ]
