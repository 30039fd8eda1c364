"""The options that commands share. Each is a flag, a key of the settings and a keyword in Python."""

from enum import Enum, auto
from typing import Annotated, Any, NamedTuple

from typer import Argument, Option


class Holds(Enum):
    INPUTS = auto()  # paths, which may be patterns
    PATHS = auto()
    STRINGS = auto()
    PATH = auto()
    STRING = auto()
    SWITCH = auto()
    COUNT = auto()
    NUMBER = auto()
    PATH_TABLE = auto()
    STRING_TABLE = auto()  # or a list of KEY=VALUE
    TABLES = auto()


_TYPES = {Holds.PATH: str, Holds.STRING: str, Holds.SWITCH: bool, Holds.COUNT: int, Holds.NUMBER: float}


class Flag(NamedTuple):
    """It is spelt like its keyword, unless it has `spellings`."""

    holds: Holds
    metavar: str | None
    help: str
    spellings: str = ""

    def spelt(self, name: str) -> list[str]:
        word = name.replace("_", "-")
        return self.spellings.split() or [
            f"--{word}/--no-{word}" if self.holds is Holds.SWITCH else f"--{word}"
        ]

    def annotation(self, name: str) -> Any:
        kind: Any = _TYPES.get(self.holds, list[str])
        if name == "data":
            return Annotated[kind | None, Argument(metavar=self.metavar, help=self.help)]
        text = self.help + ("" if self.holds in _TYPES else " Repeatable.")
        panel = "Endpoint" if name in ENDPOINT else "Inputs"
        return Annotated[
            kind | None, Option(*self.spelt(name), metavar=self.metavar, help=text, rich_help_panel=panel)
        ]


SCHEMA = {
    "constraints": Flag(Holds.INPUTS, "FILE", "OWL axioms to check.", "--constraints -c"),
    "ontology": Flag(Holds.INPUTS, "FILE", "Axioms to infer with; without -c, its restrictions are checked."),
    "check_domain_range": Flag(
        Holds.SWITCH, None, "Without -c, check the ontology's domains and ranges too."
    ),
    "imports": Flag(Holds.SWITCH, None, "Follow owl:imports. Default: yes."),
    "fetch_imports": Flag(Holds.SWITCH, None, "Download imports that are not found here."),
    "catalog": Flag(Holds.PATH, "FILE", "An XML catalog that maps imports to files."),
    "contexts": Flag(Holds.PATH_TABLE, "URL=FILE", "A local copy of a JSON-LD context.", "--context"),
    "base": Flag(Holds.STRING, "IRI", "The base for relative IRIs, in files that declare none."),
    "strict": Flag(Holds.SWITCH, None, "Refuse sloppy IRIs and other lapses from the syntax."),
    "select": Flag(Holds.STRINGS, "NAME", "Check only these, by id, label or text; * matches anything."),
    "ignore": Flag(
        Holds.STRINGS, "NAME", "Leave these out: constraints, lints, or `literal` for ill-typed literals."
    ),
    "config": Flag(
        Holds.PATH, "FILE", "The settings. Default: the nearest icv.toml or tool.icv in pyproject.toml."
    ),
    "no_config": Flag(Holds.SWITCH, None, "Read no settings.", "--no-config"),
}
ENDPOINT = {
    "endpoint": Flag(Holds.STRING, "URL", "A SPARQL endpoint that holds the data."),
    "auth": Flag(
        Holds.STRING,
        "KIND",
        "basic or digest, with ICV_USER and ICV_PASSWORD; bearer, with ICV_TOKEN; or aws. Default: by which are set.",
    ),
    "headers": Flag(
        Holds.STRINGS, "'NAME: VALUE'", "Send this header; ${VAR} is read from the environment.", "--header"
    ),
    "timeout": Flag(Holds.NUMBER, "SECONDS", "The time for one query, retries included. Default: 300."),
    "retries": Flag(Holds.COUNT, "N", "Further tries when the server is busy or down. Default: 3."),
    "max_download": Flag(
        Holds.COUNT, "TRIPLES", "The most to fetch when the store cannot do the work. Default: 5,000,000."
    ),
}
DATA = {
    "data": Flag(Holds.INPUTS, "DATA", "Files, folders or archives; - is standard input."),
    **SCHEMA,
    "shapes": Flag(Holds.INPUTS, "FILE", "SHACL shapes to check."),
    "shacl_engine": Flag(Holds.STRING, "NAME", "native (the default) or pyshacl."),
    "lints": Flag(
        Holds.STRING, "MODE", "report (the default) shows likely mistakes; fail makes them count; or off."
    ),
    "map_namespace": Flag(
        Holds.STRING_TABLE, "OLD=NEW", "Read the data's terms in one namespace as those of another."
    ),
    "reasoner": Flag(Holds.STRING, "NAME", "auto (the default), dl, rl, owlrl, rdfs or none."),
    "dl_timeout": Flag(Holds.NUMBER, "SECONDS", "The time that HermiT gets under dl. Default: 300."),
    "graphs": Flag(Holds.STRINGS, "IRI", "Check only this named graph, or `default`.", "--graph"),
    "data_only": Flag(Holds.SWITCH, None, "Leave out individuals that only the ontology names."),
    "input_format": Flag(
        Holds.STRING, "NAME", "The data's syntax, such as turtle or rdfxml. Default: by content."
    ),
    "store": Flag(
        Holds.PATH, "DIR", "Keep the facts on disk here, and read again only the files that change."
    ),
    "memory_limit": Flag(Holds.STRING, "SIZE", "Spill to disk beyond this, such as 500MB or 2GB."),
    **ENDPOINT,
}
