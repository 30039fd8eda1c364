"""The options that commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

_INPUTS = "Inputs"

Data = Annotated[
    list[str] | None, Argument(help="RDF files to check.", metavar="[DATA]...", show_default=False)
]
Constraints = Annotated[
    list[str] | None,
    Option(
        "--constraints",
        "-c",
        metavar="FILE",
        help="OWL axioms to check. Repeatable.",
        rich_help_panel=_INPUTS,
    ),
]
Ontology = Annotated[
    list[str] | None,
    Option(
        metavar="FILE",
        help="OWL axioms to infer with. Without -c, its restrictions are checked instead. Repeatable.",
        rich_help_panel=_INPUTS,
    ),
]
Reasoner = Annotated[
    str, Option(metavar="NAME", help="auto, rl, owlrl, rdfs or none.", rich_help_panel=_INPUTS)
]
CheckDomainRange = Annotated[
    bool,
    Option(
        "--check-domain-range",
        help="When an ontology is split, check its domains and ranges instead of inferring with them.",
        rich_help_panel=_INPUTS,
    ),
]
Output = Annotated[
    Path | None, Option("--output", "-o", metavar="FILE", help="Write here instead of to standard output.")
]
