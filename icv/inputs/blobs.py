"""Bytes that can be read more than once: files, standard input, and what is packed inside them."""

import atexit
import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import IO, Any, BinaryIO
from urllib.parse import quote

from icv import limits
from icv.errors import InputError, Location, UsageError

STANDARD_INPUT = "<stdin>"
_COMPRESSORS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ\0": "lzma"}
_SUFFIXES = (".gz", ".gzip", ".bz2", ".xz")
_UNSUPPORTED = {b"\x28\xb5\x2f\xfd": "Zstandard", b"7z\xbc\xaf": "7-Zip", b"Rar!": "RAR"}


@dataclass(frozen=True)
class Blob:
    """`name` is for messages. `base` is its IRI, which also carries the extension of what is inside.

    `size` counts the bytes on disk, before any decompression, and `position` how far in them a reader is.
    """

    name: str
    base: str
    opener: Callable[[ExitStack], IO[bytes]]
    size: int
    path: Path | None = None
    compression: str | None = None
    position: list[int] = field(default_factory=lambda: [0], compare=False)

    def open(self) -> BinaryIO:
        return io.BufferedReader(_Guarded(self))

    def head(self, size: int) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    def error(self, cause: str) -> InputError:
        return InputError(cause, Location(self.name))


class _Guarded(io.RawIOBase):
    """Turns every failure to read into an InputError, and stops at the decompression limit."""

    def __init__(self, blob: Blob) -> None:
        self._blob = blob
        self._resources = ExitStack()
        self._stream: IO[bytes] | None = None
        self._allowance = limits.DECOMPRESSION_FLOOR + limits.DECOMPRESSION_RATIO * blob.size

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            self._stream = self._stream or self._blob.opener(self._resources)
            data = self._stream.read(len(buffer))
        except InputError:
            raise
        except Exception as error:  # each decompressor has errors of its own
            if isinstance(error, OSError) and error.strerror:
                raise self._blob.error(error.strerror.lower()) from None
            raise self._blob.error(f"cannot be unpacked; it may be damaged or cut off ({error})") from None
        self._allowance -= len(data)
        if not self._blob.compression:
            self._blob.position[0] = self._stream.tell()
        if self._allowance < 0 and self._blob.compression:
            raise _too_dense(self._blob)
        buffer[: len(data)] = data
        return len(data)

    def close(self) -> None:
        self._resources.close()
        super().close()


def _too_dense(blob: Blob) -> InputError:
    return blob.error(
        f"it decompresses past the limit of {limits.DECOMPRESSION_RATIO} times its size; "
        "if you trust it, decompress it first"
    )


def from_path(name: str) -> Blob:
    if name == "-":
        if sys.stdin is None:
            raise InputError("it is closed", Location(STANDARD_INPUT))
        return spool(STANDARD_INPUT, (Path.cwd() / "stdin").as_uri(), sys.stdin.buffer)
    if not name:
        raise UsageError("a file name is empty")
    if "\n" in name and not os.path.exists(name):
        raise UsageError("an input is text, not a file name; save it, or parse it into an rdflib graph")
    path = Path(name)
    try:
        base = Path(os.path.abspath(name)).as_uri()
        if not path.is_file():
            with path.open("rb") as pipe:
                return spool(name, base, pipe)
        return Blob(name, base, lambda stack: stack.enter_context(path.open("rb")), path.stat().st_size, path)
    except (OSError, ValueError) as error:
        cause = (getattr(error, "strerror", None) or str(error)).lower()
        if name.startswith(("http://", "https://")):
            cause = "this is a URL, not a file; download it first, or for a SPARQL store use --endpoint"
        raise InputError(cause, Location(name)) from None


def spool(name: str, base: str, stream: IO[bytes]) -> Blob:
    """Keeps what can be read only once."""
    import shutil
    import tempfile

    head = stream.read(1 << 24)
    if len(head) < 1 << 24:
        return Blob(name, base, lambda _: io.BytesIO(head), len(head))
    handle, copy = tempfile.mkstemp(prefix="icv-")
    atexit.register(os.unlink, copy)
    with os.fdopen(handle, "wb") as target:
        target.write(head)
        shutil.copyfileobj(stream, target)
    return replace(from_path(copy), name=name, base=base, path=None)


def is_zip(blob: Blob) -> bool:
    return blob.head(4) in (b"PK\x03\x04", b"PK\x05\x06")


def zip_members(blob: Blob) -> Iterator[Blob]:
    import zipfile

    def archive(stack: ExitStack) -> zipfile.ZipFile:
        source = blob.path if blob.path and not blob.compression else io.BytesIO(blob.head(-1))
        return stack.enter_context(zipfile.ZipFile(source))

    def opener(entry: zipfile.ZipInfo) -> Callable[[ExitStack], IO[bytes]]:
        return lambda stack: stack.enter_context(archive(stack).open(entry))

    try:
        with ExitStack() as resources:
            entries = [entry for entry in archive(resources).infolist() if not entry.is_dir()]
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError) as error:
        raise blob.error(f"cannot be unpacked; it may be damaged or cut off ({error})") from None
    if (
        sum(entry.file_size for entry in entries)
        > limits.DECOMPRESSION_FLOOR + limits.DECOMPRESSION_RATIO * blob.size
    ):
        raise _too_dense(blob)
    folder = blob.base.rpartition("/")[0]
    for entry in sorted(entries, key=lambda entry: entry.filename):
        if entry.flag_bits & 1:
            raise blob.error("it is encrypted; unpack it first")
        name, base = f"{blob.name}/{entry.filename}", f"{folder}/{quote(entry.filename)}"
        yield Blob(name, base, opener(entry), entry.compress_size, compression="zip")


def decompressed(blob: Blob, layers: int = 3) -> Blob:
    """What is inside a gzip, bz2 or xz file, whatever its name; any other blob as it is."""
    head = blob.head(512)
    kinds = [kind for magic, kind in _UNSUPPORTED.items() if head.startswith(magic)]
    if kinds or head[257:262] == b"ustar":
        raise blob.error(
            f"this is a {kinds[0] if kinds else 'tar'} file; unpack it first, or use gzip, bz2, xz or zip"
        )
    module = next((module for magic, module in _COMPRESSORS.items() if head.startswith(magic)), None)
    base = next((blob.base[: -len(s)] for s in _SUFFIXES if blob.base.lower().endswith(s)), blob.base)
    if module is None or not layers:
        return replace(blob, base=base)

    def opener(stack: ExitStack) -> IO[bytes]:
        packed = stack.enter_context(blob.open())
        stream: IO[bytes] = stack.enter_context(import_module(module).open(packed))
        return stream

    inner = replace(blob, base=base, opener=opener, compression=module)
    # A bomb is as dense at its start as anywhere, so try a small part before parsing anything.
    _refuse_bomb(blob, module, blob.head(1 << 15))
    return decompressed(inner, layers - 1)


def _refuse_bomb(blob: Blob, module: str, packed: bytes) -> None:
    allowance = max(limits.DECOMPRESSION_FLOOR, limits.DECOMPRESSION_RATIO * len(packed))
    try:
        with import_module(module).open(io.BytesIO(packed)) as stream:
            while allowance >= 0 and (data := stream.read(1 << 20)):
                allowance -= len(data)
    except Exception:  # the sample is cut off; real damage shows when the whole is read
        return
    if allowance < 0:
        raise _too_dense(blob)
