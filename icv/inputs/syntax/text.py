"""Decodes the text syntaxes: byte-order marks, UTF-16 and UTF-32, and any kind of line end."""

import codecs
from collections.abc import Iterator

from icv.inputs.syntax.job import Job

_BLOCK = 1 << 18
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_ZEROS = {"x000": "utf-32-le", "000x": "utf-32-be", "x0x0": "utf-16-le", "0x0x": "utf-16-be"}


def detect_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark names, or that the zero bytes of the first characters betray."""
    marked = next((encoding for mark, encoding in _MARKS if head.startswith(mark)), None)
    return marked or _ZEROS.get("".join("x" if byte else "0" for byte in head[:4]))


def _line_ends(text: str) -> int:
    return text.count("\n") + (text.count("\r") - text.count("\r\n") if "\r" in text else 0)


def blocks(job: Job, declared: str | None = None) -> Iterator[str]:
    """The text without its byte-order mark. Line ends are as written, and no block ends inside a CRLF."""
    with job.open() as stream:
        data = stream.read(_BLOCK)
        encoding = detect_encoding(data) or declared or "utf-8"
        decoder = codecs.getincrementaldecoder(encoding)()
        line, carried, first = 1, "", True
        while True:
            try:
                text = carried + decoder.decode(data, final=not data)
            except UnicodeDecodeError as error:
                before = carried + error.object[: error.start].decode(encoding, "replace")
                raise job.error(_undecodable(error, encoding, before), line + _line_ends(before)) from None
            text, first = text.lstrip("\ufeff") if first else text, first and not text
            text, carried = (text[:-1], "\r") if data and text.endswith("\r") else (text, "")
            line += _line_ends(text)
            yield text
            if not data:
                return
            data = stream.read(_BLOCK)


def _undecodable(error: UnicodeDecodeError, encoding: str, before: str) -> str:
    name = encoding.upper().removesuffix("-LE").removesuffix("-BE")
    context = before[-20:].replace("\r", "\n").rpartition("\n")[2].strip()
    cause = f"byte 0x{error.object[error.start]:02X}{f' after {context!r}' if context else ''} is not valid {name}"
    if name != "UTF-8":
        return f"{cause}; the file is damaged or in another encoding"
    return f"{cause}; the file may be in another encoding, such as Latin-1 or Windows-1252: save it as UTF-8"


def read_text(job: Job) -> str:
    """The whole text, with every line end as LF."""
    return "".join(blocks(job)).replace("\r\n", "\n").replace("\r", "\n")
