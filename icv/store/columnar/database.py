"""DuckDB, held to a memory limit, with a scratch folder to spill to."""

import os
import re
import threading
import weakref
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import duckdb

from icv.errors import IcvError
from icv.files import Scratch
from icv.store.columnar.encoding import quoted

_ENGINE_SHARE = 0.55  # the rest is for Python, and for what DuckDB does not count
_FOR_A_THREAD = 120 << 20
_AT_ONCE = 20_000


class Table:
    """It is dropped once nothing refers to it. In an f-string it gives its name."""

    def __init__(self, name: str, size: int) -> None:
        self.name, self.size = name, size

    def __str__(self) -> str:
        return self.name


class Database:
    """Any thread may use it."""

    def __init__(self, parent: Path | None, memory_limit: int | None) -> None:
        self.scratch = Scratch(parent)
        self.memory = memory_limit and int(memory_limit * _ENGINE_SHARE)
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self.threads = max(1, min(cores, self.memory // _FOR_A_THREAD)) if self.memory else cores
        settings: dict[str, Any] = {
            "threads": self.threads,
            "temp_directory": str(self.scratch.path / "spilt"),
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "python_enable_replacements": False,
            **({"memory_limit": f"{self.memory}B"} if self.memory else {}),
        }
        self._connection = duckdb.connect(config=settings)
        self._own = threading.local()
        self._numbers = count()
        self._unused: deque[str] = deque()

    @contextmanager
    def reporting(self) -> Iterator[None]:
        try:
            yield
        except (duckdb.IOException, OSError) as error:
            cause = getattr(error, "strerror", None) or str(error).partition("\n")[0].rpartition(": ")[2]
            raise self.scratch.error(cause) from None
        except duckdb.OutOfMemoryException as error:
            if "max_temp_directory_size" in str(error):
                raise self.scratch.error("no space left on device") from None
            raise IcvError("there is not enough memory for this data; raise --memory-limit") from None
        except (duckdb.InterruptException, RuntimeError) as error:
            if "interrupt" not in str(error).lower():
                raise
            raise KeyboardInterrupt from None

    def _cursor(self) -> duckdb.DuckDBPyConnection:
        cursor = self._connection.cursor()
        cursor.execute("SET enable_progress_bar = false")
        return cursor

    def rows(self, sql: str) -> list[Any]:
        with self.reporting():
            if not hasattr(self._own, "cursor"):
                self._own.cursor = self._cursor()
            cursor: duckdb.DuckDBPyConnection = self._own.cursor
            while name := self._next_unused():
                cursor.execute(f"DROP TABLE {name}")
            return cursor.execute(sql).fetchall()

    def _next_unused(self) -> str | None:
        try:
            return self._unused.popleft()
        except IndexError:
            return None

    def number(self, sql: str) -> int:
        """The one value that a query gives, or how many rows a statement changed."""
        return int(self.rows(sql)[0][0] or 0)

    def stream(self, sql: str) -> Iterator[Any]:
        """Other queries can run meanwhile."""
        with self.reporting(), self._cursor() as cursor:
            cursor.execute(sql)
            while batch := cursor.fetchmany(_AT_ONCE):
                yield from batch

    def table(self, select: str) -> Table:
        name = f"t{next(self._numbers)}"
        table = Table(name, self.number(f"CREATE TABLE {name} AS {select}"))
        weakref.finalize(table, self._unused.append, name)
        return table

    def new_file(self, suffix: str) -> Path:
        return self.scratch.path / f"{next(self._numbers)}{suffix}"

    def upload(self, columns: str, rows: Iterable[Sequence[object]]) -> Table:
        """`columns` are as in `id BIGINT, text VARCHAR`. No value may be empty, or hold a tab or a line end."""
        path, longest = self.new_file(".tsv"), 0
        with self.reporting(), path.open("wb") as stream:
            for row in rows:
                longest = max(longest, stream.write(("\t".join(map(str, row)) + "\n").encode()))
        try:
            return self.table(f"FROM {text_file(path, columns, longest)}")
        finally:
            path.unlink()

    def ids(self, ids: Iterable[int]) -> Table:
        return self.upload("id BIGINT", zip(ids))


def _pattern(path: Path) -> str:
    return quoted(re.sub(r"[*?[]", r"[\g<0>]", str(path)))


def text_file(path: Path, columns: str, longest: int, separator: str = "\t") -> str:
    """A table function that reads its lines. `longest` bounds their length in bytes."""
    types = ", ".join("{}: '{}'".format(*column.split()) for column in columns.split(", "))
    size = max(longest + 2, 1 << 16)
    return (
        f"read_csv({_pattern(path)}, columns = {{{types}}}, delim = {quoted(separator)}, quote = '', "
        "escape = '', new_line = '\\n', header = false, auto_detect = false, hive_partitioning = false, "
        f"parallel = false, max_line_size = {size}, buffer_size = {max(2 * size, 1 << 21)})"
    )


def parquet_files(paths: Iterable[Path]) -> str:
    return f"read_parquet([{', '.join(map(_pattern, paths))}], hive_partitioning = false)"
