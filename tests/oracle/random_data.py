"""The vocabulary of the random cases, and random data in it."""

from tests.oracle import model as m
from tests.oracle.model import Literal, tagged

CLASSES = ("A", "B", "C", "D")
OBJECT_PROPERTIES = ("p", "q", "r")
DATA_PROPERTIES = ("s", "t")
MIXED = "u"  # has both individuals and literals as values, so it is never declared
NAMES = ("a", "b", "c", "d", "e", "f", "g")
STRANGER = "z"  # never in the data

DECLARATIONS = (
    *(m.Declaration(name, "Class") for name in CLASSES),
    *(m.Declaration(name, "ObjectProperty") for name in OBJECT_PROPERTIES),
    *(m.Declaration(name, "DatatypeProperty") for name in DATA_PROPERTIES),
)


def typed(datatype, *texts):
    return tuple(Literal(text, f"xsd:{datatype}") for text in texts)


# Each group holds literals that are one value, or are easily mistaken for one.
LOOKALIKES = (
    (*typed("integer", "1", "+1"), *typed("int", "01"), *typed("decimal", "1.0"), *typed("double", "1e0")),
    (*typed("integer", "1"), *typed("string", "1"), *typed("boolean", "1", "true"), *typed("float", "1")),
    (*typed("string", "1"), tagged("1", "en"), tagged("1", "EN"), tagged("1", "en-GB"), tagged("1", "de")),
    (*typed("integer", "0", "-3", "2", "300"), *typed("decimal", "2.5", "2.50", "2.", "-0.0")),
    (*typed("integer", "0"), *typed("boolean", "false", "0"), *typed("double", "0e0"), *typed("string", "")),
    (*typed("double", "0e0", "-0e0", "NaN", "INF", "2.5", "25e-1"), *typed("decimal", "2.5")),
    (*typed("string", "ab", "abc", " ab", 'é"\\', "ab\n"), *typed("token", "ab"), *typed("anyURI", "ab")),
    (*typed("date", "2021-02-28", "2021-03-01"), *typed("gYear", "2021"), *typed("string", "2021-02-28")),
    typed(
        "dateTime",
        "2021-03-01T12:00:00Z",
        "2021-03-01T12:00:00.0+00:00",
        "2021-03-01T13:00:00+01:00",
        "2021-03-01T12:00:00",
        "2020-01-01T00:00:00",
    ),
    (Literal("1", ":unit"), Literal("01", ":unit"), Literal("1", ":other"), *typed("string", m.BASE + "a")),
    (*typed("byte", "300", "3"), *typed("integer", "300", "abc", "1.0"), *typed("positiveInteger", "0")),
    (*typed("date", "2021-02-30", "2021-02-28"), *typed("boolean", "maybe"), *typed("decimal", "1e0")),
)


def random_literals(rng, allowed=lambda literal: True):
    """A few literals for one case. Data and constraints both draw on them, so that they meet."""
    groups = [LOOKALIKES[0], *rng.sample(LOOKALIKES[1:], 2)]
    return [literal for group in groups for literal in group if allowed(literal)]


def random_data(rng, literals, *, same_as=True, names=NAMES, density=None):
    """Assertions in which each of `names` occurs. Density varies so that large counts are reached too."""
    nodes = [*names, *("_:x", "_:y")[: rng.randint(0, 2)]]
    data = [m.Member(x, name) for name in CLASSES for x in _subset(rng, nodes, density)]
    for prop in (*OBJECT_PROPERTIES, *DATA_PROPERTIES, MIXED):
        if prop in OBJECT_PROPERTIES:
            values = nodes
        else:
            values = rng.sample(literals, min(len(literals), rng.choice((3, 9))))
            # Real data sometimes has an individual where a literal belongs.
            values += rng.sample(nodes, 3 if prop == MIXED else int(rng.random() < 0.15))
        for x in _subset(rng, nodes, density):
            data += [m.Fact(x, prop, y) for y in _subset(rng, values, density)]
    if same_as:
        data += [m.Same(*rng.sample(nodes, 2)) for _ in range(rng.choice((0, 1, 1, 2, 3)))]
    used = set(m.walk(tuple(data)))
    for name in names:
        if name not in used:
            data.append(rng.choice((m.Member(name, m.THING), m.Declaration(name, "NamedIndividual"))))
    rng.shuffle(data)
    return data


def _subset(rng, items, density):
    share = density or rng.choice((0.1, 0.25, 0.5, 0.85))
    return [item for item in items if rng.random() < share]
