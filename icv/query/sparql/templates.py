"""The fixed query forms in `sparql_templates/`."""

from functools import cache
from pathlib import Path
from string import Template

_PACKAGE = Path(__file__).parents[2]
# Inside the package in a wheel, beside it in a checkout.
_FOLDERS = (_PACKAGE / "sparql_templates", _PACKAGE.parent / "sparql_templates")


@cache
def _template(name: str) -> Template:
    folder = next(folder for folder in _FOLDERS if folder.is_dir())
    lines = (folder / f"{name}.rq").read_text(encoding="utf-8").splitlines()
    # Some clients guess the kind of a query from words in its comments.
    return Template("\n".join(line for line in lines if not line.startswith("#")))


def fill(name: str, /, **parts: object) -> str:
    return _template(name).substitute(parts)


def indent(text: str) -> str:
    return "  " + text.replace("\n", "\n  ")
