"""The stores that have a profile."""

from collections.abc import Mapping

from icv.endpoint.vendors.oxigraph import Oxigraph
from icv.endpoint.vendors.profile import Profile
from icv.endpoint.vendors.virtuoso import Virtuoso

PROFILES: list[Profile] = [Virtuoso(), Oxigraph()]


def profile_of(server: str | None, opening: bytes) -> Profile:
    return next((each for each in PROFILES if each.recognises((server or "").lower(), opening)), Profile())


def fault_in(headers: Mapping[str, str]) -> str | None:
    return next(filter(None, (each.fault_in(headers) for each in PROFILES)), None)


def is_capped(headers: Mapping[str, str]) -> bool:
    return any(each.row_cap_header and each.row_cap_header in headers for each in PROFILES)
