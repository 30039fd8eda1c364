"""Other ways of writing a literal that say what its author meant. Where that is not clear, there is none."""

import re
from collections.abc import Iterator

from pyoxigraph import Literal, NamedNode

from icv.rdf.datatypes import SPACES, is_ill_typed

_MONTHS = re.findall(
    "[a-z]+", "january february march april may june july august september october november december"
)
_TRUTHS = {"yes": "true", "y": "true", "t": "true", "no": "false", "n": "false", "f": "false"}
_DAY_AND_TIME = re.compile(
    r"(.*?)(?:[T ]+([0-9]{1,2}):([0-9]{2})(?::([0-9]{2}(?:\.[0-9]+)?))?)? ?(Z|[+-][0-9]{2}:[0-9]{2})?"
)


def in_datatype(text: str, datatype: NamedNode) -> Iterator[Literal]:
    space = SPACES.get(datatype)
    spellings = [text if space == "string" else text.strip()]
    if space in ("date", "dateTime"):
        spellings += _moments(text.strip(), space)
    elif space == "boolean":
        spellings.append(_TRUTHS.get(word := text.strip().lower(), word))
    elif space in ("number", "float", "double"):
        spellings += _numbers(text.strip())
    literals = (Literal(spelling, datatype=datatype) for spelling in dict.fromkeys(spellings))
    return (literal for literal in literals if not is_ill_typed(literal))


def _numbers(text: str) -> Iterator[str]:
    if re.fullmatch(r"[+-]?[0-9]+\.0*", text):
        yield text.partition(".")[0]
    # 1,234 may be a thousand or about one.
    if re.fullmatch(r"[+-]?[0-9]+,([0-9]{1,2}|[0-9]{4,})", text):
        yield text.replace(",", ".")
    if re.fullmatch(r"[+-]?[0-9]{1,3}((,[0-9]{3}){2,}|(,[0-9]{3})+\.[0-9]+|( [0-9]{3})+)", text):
        yield re.sub("[, ]", "", text)


def _moments(text: str, space: str) -> Iterator[str]:
    parts = _DAY_AND_TIME.fullmatch(text)
    if not parts or not (day := _day(parts[1])):
        return
    _, hour, minute, second, zone = parts.groups("")
    if space == "dateTime" and hour:
        yield f"{day}T{hour:0>2}:{minute}:{second or '00'}{zone}"
    elif space == "date" and not f"{hour}{minute}{second}".strip("0."):  # any other time would be lost
        yield day + zone


def _day(text: str) -> str | None:
    if compact := re.fullmatch("([12][0-9]{3})([0-9]{2})([0-9]{2})", text):
        return "-".join(compact.groups())
    words = re.findall("[0-9]+|[a-z]+", re.sub("(?<=[0-9])(st|nd|rd|th)", "", text.lower()))
    years = [word for word in words if word.isdigit() and len(word) == 4]
    if len(words) != 3 or len(years) != 1 or words[1] in years:
        return None
    first, second = (word for word in words if word not in years)
    for name, day in ((first, second), (second, first)):
        months = [number for number, month in enumerate(_MONTHS, 1) if name[2:] and month.startswith(name)]
        if months and day.isdigit():
            return f"{years[0]}-{months[0]:02}-{day:0>2}"
    if not (first.isdigit() and second.isdigit()):
        return None
    # With the year last, 03/04 is March in some countries and April in others.
    if words[2] in years and int(first) != int(second) and max(int(first), int(second)) <= 12:
        return None
    month, day = (first, second) if words[0] in years else sorted((first, second), key=int)
    return f"{years[0]}-{month:0>2}-{day:0>2}"
