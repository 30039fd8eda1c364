"""QLever."""

from icv.endpoint.vendors.profile import Profile


class QLever(Profile):
    name = "QLever"
    habits = (
        "A query gets 30 s by default. It then answers 429, or appends the error to an answer that has begun.",
    )
    is_union = True
    default_graph_names = ("http://qlever.cs.uni-freiburg.de/builtin-functions/default-graph",)
    special_graphs = ("http://qlever.cs.uni-freiburg.de/builtin-functions/",)
    shows_default_in_union = True
    deletes_everywhere = False
    keeps_spellings = False
    alterations = "QLever holds numbers as native values, and gives every integer back as an xsd:int"

    def recognises(self, server: str, opening: bytes) -> bool:
        return "qlever" in server
