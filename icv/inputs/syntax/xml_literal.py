"""The value of a `parseType="Literal"` property, in exclusive canonical XML as RDF/XML asks."""

from collections.abc import Mapping

_IN_TEXT = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#xD;"})
_IN_ATTRIBUTE = str.maketrans(
    {"&": "&amp;", "<": "&lt;", '"': "&quot;", "\t": "&#x9;", "\n": "&#xA;", "\r": "&#xD;"}
)
_XML = "http://www.w3.org/XML/1998/namespace"


def declarations(attributes: Mapping[str, str]) -> dict[str, str]:
    """Namespaces by prefix, with "" for the default one."""
    return {key[6:]: value for key, value in attributes.items() if key.partition(":")[0] == "xmlns"}


class XmlLiteral:
    """`namespaces` are those in scope at the property element."""

    def __init__(self, namespaces: Mapping[str, str]) -> None:
        self._pieces: list[str] = []
        # For each open element: the namespaces in scope, and those that the output has declared.
        self._open = [({"": "", **namespaces, "xml": _XML}, {"": "", "xml": _XML})]

    def __str__(self) -> str:
        return "".join(self._pieces)

    def start(self, name: str, attributes: Mapping[str, str]) -> None:
        """Raises KeyError with a prefix that is not declared."""
        outer, written = self._open[-1]
        scope = outer | declarations(attributes)
        own = sorted(
            (scope[prefix] if prefix else "", local, key)
            for key in attributes
            if key.partition(":")[0] != "xmlns"
            for prefix, _, local in [key.rpartition(":")]
        )
        used = {name.rpartition(":")[0], *(key.partition(":")[0] for _, _, key in own if ":" in key)}
        new = {prefix: scope[prefix] for prefix in sorted(used) if written.get(prefix) != scope[prefix]}
        pairs = [(f"xmlns:{prefix}".rstrip(":"), namespace) for prefix, namespace in new.items()]
        pairs += [(key, attributes[key]) for _, _, key in own]
        shown = "".join(f' {key}="{value.translate(_IN_ATTRIBUTE)}"' for key, value in pairs)
        self._pieces.append(f"<{name}{shown}>")
        self._open.append((scope, written | new))

    def end(self, name: str) -> None:
        self._open.pop()
        self._pieces.append(f"</{name}>")

    def text(self, text: str) -> None:
        self._pieces.append(text.translate(_IN_TEXT))

    def comment(self, text: str) -> None:
        self._pieces.append(f"<!--{text}-->")

    def instruction(self, target: str, data: str) -> None:
        self._pieces.append(f"<?{target} {data}?>" if data else f"<?{target}?>")
