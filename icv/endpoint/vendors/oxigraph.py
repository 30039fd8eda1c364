"""The Oxigraph server."""

from icv.endpoint.vendors.profile import Profile


class Oxigraph(Profile):
    name = "Oxigraph"
    ignores_from_in_union = True
    keeps_spellings = False

    def recognises(self, server: str, opening: bytes) -> bool:
        return "oxigraph" in server
