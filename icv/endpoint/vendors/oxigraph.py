"""The Oxigraph server."""

from icv.endpoint.vendors.profile import Profile


class Oxigraph(Profile):
    name = "Oxigraph"
    was_run = True
    habits = ("With --union-default-graph it ignores FROM, so only one --graph can be chosen.",)
    runs_any_query = True
    scan_cost = 0.4
    ignores_from_in_union = True
    shows_default_in_union = True
    deletes_everywhere = False
    keeps_spellings = False

    def recognises(self, server: str, opening: bytes) -> bool:
        return "oxigraph" in server
