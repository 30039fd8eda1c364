"""Reads OWL functional syntax into trees."""

from icv.inputs.syntax.job import Job
from icv.inputs.syntax.owl.grammar import AXIOMS
from icv.inputs.syntax.owl.tokens import Tokens
from icv.inputs.syntax.owl.tree import DEEPEST, ENTITIES, Node, Ontology, quoted, too_deep


def read_functional(job: Job) -> Ontology:
    tokens = Tokens(job, "Prefix({}:=<http://example.org/>)")
    while tokens.accept("Prefix"):
        tokens.expect("(")
        tokens.prefix_declaration("=")
        tokens.expect(")")
    ontology = Ontology(tokens.next.line)
    if tokens.accept("Ontology"):
        ontology.content = _bracketed(tokens, Node("Ontology", ontology.line), 0)
        while ontology.content and ontology.content[0].kind == "IRI" and len(ontology.names) < 2:
            ontology.names.append(ontology.content.pop(0))
        if tokens.next.kind != "end":
            raise tokens.unexpected("the end of the file", "the ')' before it closes Ontology(")
    while tokens.next.kind != "end":
        ontology.content.append(_node(tokens, 1))
    return ontology


def _bracketed(tokens: Tokens, owner: Node, depth: int) -> list[Node]:
    if depth > DEEPEST:
        raise too_deep(tokens.job, owner.line)
    tokens.expect("(")
    parts: list[Node] = []
    while not tokens.accept(")"):
        if tokens.next.kind == "end" or (depth and tokens.next.text in AXIOMS):
            raise tokens.job.error(f"the bracket after {quoted(owner.kind)} is never closed", owner.line)
        if owner.kind == "HasKey" and tokens.next.text == "(":
            parts += _bracketed(tokens, owner, depth + 1)
        else:
            parts.append(_node(tokens, depth + 1))
    return parts


def _node(tokens: Tokens, depth: int) -> Node:
    kind, text, line, _, _ = tokens.next
    if kind == "string":
        return tokens.string()
    if kind != "word" or ":" in text:
        return tokens.name("a name, a literal or a keyword")
    tokens.take()
    if text[0] in "+-0123456789":
        return tokens.leaves.cardinality(text, line)
    if tokens.next.text != "(":
        cause = f"{quoted(text)} needs a prefix if it is a name, as in :Wine, or a '(' if it is a keyword"
        raise tokens.job.error(cause, line)
    node = Node(text, line)
    for part in _bracketed(tokens, node, depth):
        node.add(part)
    if text in ENTITIES or text == "Variable":
        if node.annotations or [part.kind for part in node.parts] != ["IRI"]:
            raise tokens.job.error(f"{text}( ) takes one name", line)
        return Node(text, line, term=node.parts[0].term)
    if text == "DatatypeRestriction":
        pairs = (node.parts[start : start + 2] for start in range(1, len(node.parts), 2))
        node.parts[1:] = [Node("FacetRestriction", pair[0].line, pair) for pair in pairs]
    return node
