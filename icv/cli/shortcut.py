"""Reads an ordinary command line without typer, whose set-up takes longer than checking a small file does."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any, get_args

from typer.models import OptionInfo

_TEXT, _TEXTS = str | None, list[str] | None


def plain_arguments(command: Callable[..., None], words: Sequence[str]) -> dict[str, Any] | None:
    """What typer would call the command with. None for help, numbers and any fault, which are left to typer."""
    parameters = inspect.signature(command).parameters.values()
    arguments = {parameter.name: parameter.default for parameter in parameters}
    flags: dict[str, tuple[str, object]] = {}
    for parameter in parameters:
        kind, info = get_args(parameter.annotation)
        if not isinstance(info, OptionInfo):
            flags[""] = parameter.name, kind
            continue
        # In `Annotated`, typer holds the first flag as the default.
        declared = [flag for flag in (info.default, *(info.param_decls or ())) if isinstance(flag, str)]
        for flag in declared or [f"--{parameter.name.replace('_', '-')}"]:
            on, _, off = flag.partition("/")
            flags[on] = parameter.name, True if kind in (bool, bool | None) else kind
            flags |= {off: (parameter.name, False)} if off else {}
    pending = iter(words)
    for word in pending:
        is_flag = word.startswith("-") and word != "-"
        name, meaning = flags.get(word if is_flag else "", ("", None))
        if isinstance(meaning, bool):
            arguments[name] = meaning
        elif meaning not in (_TEXT, _TEXTS) or (value := next(pending, None) if is_flag else word) is None:
            return None
        else:
            arguments[name] = value if meaning == _TEXT else [*(arguments[name] or ()), value]
    return arguments
