"""What a run is given, checked once and held in one place."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict, TypeVar, Unpack, cast, get_args

from pyoxigraph import NamedNode

from icv.endpoint.http.endpoint import Endpoint
from icv.errors import UsageError
from icv.inputs.syntax.detect import EXTENSIONS, SYNTAXES
from icv.inputs.syntax.job import ReadOptions
from icv.knowledge.adjustments import Adjustments
from icv.knowledge.sizing import memory_in_bytes
from icv.rdf.names import listing

if TYPE_CHECKING:
    import rdflib

FilePath: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = "FilePath | rdflib.Graph"
Sources: TypeAlias = "Source | Iterable[Source] | None"
Data: TypeAlias = "Sources | Endpoint"

ReasonerName = Literal["auto", "rl", "owlrl", "rdfs", "none", "dl"]
REASONERS: tuple[ReasonerName, ...] = get_args(ReasonerName)
Word = TypeVar("Word", bound=str)
LintMode = Literal["report", "fail", "off"]
LINT_MODES: tuple[LintMode, ...] = get_args(LintMode)
ShaclEngine = Literal["native", "pyshacl"]
SHACL_ENGINES: tuple[ShaclEngine, ...] = get_args(ShaclEngine)
DL_SECONDS = 300.0


class SchemaOptions(TypedDict, total=False):
    """The options for reading constraints and ontologies. Each matches the flag of the same name."""

    check_domain_range: bool
    strict: bool
    imports: bool
    fetch_imports: bool
    catalog: FilePath | None
    base: str | None
    contexts: Mapping[str, FilePath] | None
    select: str | Iterable[str] | None
    ignore: str | Iterable[str] | None
    overrides: Mapping[str, Mapping[str, str]] | None


class InputOptions(SchemaOptions, total=False):
    """Those, and the options for reading and reasoning over data."""

    reasoner: str
    dl_timeout: float
    input_format: str | None
    graphs: str | Iterable[str] | None
    data_only: bool
    shapes: Sources
    shacl_engine: str
    store: FilePath | None
    memory_limit: str | int | None
    lints: str
    map_namespace: Mapping[str, str] | str | Iterable[str] | None


def choose(option: str, value: str, allowed: Collection[Word]) -> Word:
    if value not in allowed:
        raise UsageError(f"{option} must be {listing(allowed, 'or')}, not {value!r}")
    return cast(Word, value)


def several(given: str | Iterable[str] | None) -> list[str]:
    return [given] if isinstance(given, str) else list(given or ())


def _is_source(item: object) -> bool:
    if isinstance(item, str | os.PathLike):
        return True
    if isinstance(item, list | tuple):
        return False
    import rdflib

    return isinstance(item, rdflib.Graph)


def _sources(option: str, given: Any) -> tuple[Source, ...]:
    if given is None:
        return ()
    several = (
        isinstance(given, Iterable) and not isinstance(given, bytes | io.IOBase) and not _is_source(given)
    )
    items = tuple(given) if several else (given,)
    for item in items:
        if not _is_source(item):
            raise UsageError(f"{option} takes paths and rdflib graphs, not {type(item).__name__}")
    return items


def _syntax(name: str | None) -> str | None:
    if name is None:
        return None
    word = "".join(filter(str.isalnum, name.lower()))
    return choose("the input format", {"xml": "rdfxml", **EXTENSIONS}.get(word, word), SYNTAXES)


def _absolute(text: object, what: str) -> str:
    try:
        return NamedNode(str(text).strip("<>")).value
    except ValueError:
        raise UsageError(f"{what} must be an absolute IRI, not {text!r}") from None


def _base(given: str | None) -> str | None:
    return None if given is None else _absolute(given, "the base")


def _namespaces(given: Mapping[str, str] | str | Iterable[str] | None) -> dict[str, str]:
    pairs = given.items() if isinstance(given, Mapping) else (_pair(text) for text in several(given))
    return {_absolute(old, "a namespace"): _absolute(new, "a namespace") for old, new in pairs}


def _pair(text: str) -> tuple[str, str]:
    if not (found := re.fullmatch(r"(.+?)=(<?[A-Za-z][\w+.-]*:.*)", text)):
        raise UsageError(f"--map-namespace takes OLD=NEW, each a full IRI, not {text!r}")
    return found[1], found[2]


@dataclass(frozen=True)
class Inputs:
    data: tuple[Source, ...]
    constraints: tuple[Source, ...]
    ontology: tuple[Source, ...]
    shapes: tuple[Source, ...]
    reasoner: ReasonerName
    check_domain_range: bool
    strict: bool
    imports: bool
    fetch_imports: bool
    catalog: str | None
    contexts: Mapping[str, str]
    input_format: str | None
    graphs: tuple[str, ...]
    data_only: bool
    endpoint: Endpoint | None
    adjustments: Adjustments
    store: str | None = None
    memory_limit: int | None = None
    lints: LintMode = "off"
    shacl_engine: ShaclEngine = "native"
    base: str | None = None
    namespaces: Mapping[str, str] = field(default_factory=dict)
    dl_timeout: float = DL_SECONDS
    explains: bool = False  # whether every proof of a fact will be wanted

    @property
    def has_data(self) -> bool:
        return bool(self.data or self.endpoint)

    @cached_property
    def read_options(self) -> ReadOptions:
        return ReadOptions(self.strict, self.contexts, self.base)

    def __post_init__(self) -> None:
        if sum("-" in role for role in (self.data, self.constraints, self.ontology, self.shapes)) > 1:
            raise UsageError("standard input (-) can be only one of the inputs")
        if self.fetch_imports and not self.imports:
            raise UsageError("--fetch-imports and --no-imports contradict each other")
        if self.namespaces and self.endpoint:
            raise UsageError("--map-namespace is for data in files; an endpoint is read as it is")
        if self.data_only and not self.has_data:
            raise UsageError("--data-only needs data files")
        if not self.dl_timeout > 0:
            raise UsageError("--dl-timeout must be more than 0 seconds")
        if self.reasoner == "dl":
            from icv.reasoning.external import hermit

            hermit.command()  # better now than on the day that a case is undecided

    @staticmethod
    def is_folder(source: Source) -> bool:
        return isinstance(source, str | os.PathLike) and os.path.isdir(source)

    @classmethod
    def of(
        cls,
        data: Data = None,
        constraints: Sources = None,
        ontology: Sources = None,
        **options: Unpack[InputOptions],
    ) -> Inputs:
        for unknown in options.keys() - InputOptions.__optional_keys__:
            raise UsageError(f"there is no option {unknown!r}")
        catalog, store = options.get("catalog"), options.get("store")
        return cls(
            data=() if isinstance(data, Endpoint) else _sources("data", data),
            endpoint=data if isinstance(data, Endpoint) else None,
            constraints=_sources("constraints", constraints),
            ontology=_sources("ontology", ontology),
            shapes=_sources("shapes", options.get("shapes")),
            reasoner=choose("the reasoner", options.get("reasoner", "auto"), REASONERS),
            store=None if store is None else os.fspath(store),
            memory_limit=memory_in_bytes(options.get("memory_limit")),
            lints=choose("lints", options.get("lints", "report"), LINT_MODES),
            shacl_engine=choose("the SHACL engine", options.get("shacl_engine", "native"), SHACL_ENGINES),
            base=_base(options.get("base")),
            namespaces=_namespaces(options.get("map_namespace")),
            dl_timeout=options.get("dl_timeout", DL_SECONDS),
            check_domain_range=options.get("check_domain_range", False),
            strict=options.get("strict", False),
            imports=options.get("imports", True),
            fetch_imports=options.get("fetch_imports", False),
            catalog=None if catalog is None else os.fspath(catalog),
            contexts={url: os.fspath(path) for url, path in (options.get("contexts") or {}).items()},
            input_format=_syntax(options.get("input_format")),
            graphs=tuple(str(g).strip("<>") for g in several(options.get("graphs") or ())),
            adjustments=Adjustments(
                several(options.get("select")), several(options.get("ignore")), options.get("overrides")
            ),
            data_only=options.get("data_only", False),
        )
