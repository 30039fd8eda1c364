"""Turns the endpoint options into an `Endpoint`."""

import os
import re
from typing import Any

from icv.cli.flags import ENDPOINT
from icv.endpoint.http.endpoint import Endpoint
from icv.errors import UsageError


def take_endpoint(given: dict[str, Any]) -> None:
    """Removes the endpoint options from `given`. If they name an endpoint, it becomes the data."""
    url = given.pop("endpoint")
    options = {name: value for name in list(ENDPOINT)[1:] if (value := given.pop(name)) not in (None, [], ())}
    if url is None:
        for name in options:
            raise UsageError(f"{ENDPOINT[name].spelt(name)[0]} needs --endpoint")
        return
    if given.get("data"):
        raise UsageError("give data files or --endpoint, not both; axioms in files go after --ontology")
    if "headers" in options:
        options["headers"] = _headers(options["headers"])
    given["data"] = Endpoint.from_environment(url, **options)


def _headers(lines: list[str]) -> dict[str, str]:
    headers: dict[str, str] = {}
    for line in lines:
        name, colon, value = line.partition(":")
        if not colon:  # The line is not quoted back, since it may be a bare secret.
            raise UsageError("--header takes 'Name: value'")
        if name.lower() in map(str.lower, headers):
            raise UsageError("--header names the same header twice; join the values in one")
        headers[name] = re.sub(r"\$\{(\w+)\}", _variable, value).strip(" \t")
    return headers


def _variable(reference: re.Match[str]) -> str:
    if not (value := os.environ.get(reference[1])):
        raise UsageError(f"--header uses the environment variable {reference[1]}, which is empty or not set")
    return value
