"""Writes a DCAT catalogue as N-Triples, with a fault in about one dataset in ten: catalogue.py TRIPLES OUTPUT"""

import random
import sys
from collections.abc import Iterator

NAMESPACES = {
    "dcat": "http://www.w3.org/ns/dcat#",
    "dct": "http://purl.org/dc/terms/",
    "foaf": "http://xmlns.com/foaf/0.1/",
    "skos": "http://www.w3.org/2004/02/skos/core#",
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "xsd": "http://www.w3.org/2001/XMLSchema#",
    "": "http://example.org/",
}


def written(word: str) -> str:
    text, mark, name = word.rpartition("^^") if word[0] == '"' else ("", "", word)
    if word[0] == '"' and not mark:
        return word
    prefix, _, local = name.partition(":")
    return f"{text}{mark}<{NAMESPACES[prefix]}{local}>"


def descriptions(rng: random.Random) -> Iterator[tuple[str, list[str]]]:
    yield (
        ":all",
        ["rdf:type dcat:Catalog", 'dct:title "All"', 'dct:description "All"', "dct:publisher :agent0"],
    )
    for n in range(100):
        yield f":agent{n}", ["rdf:type foaf:Agent", f'foaf:name "Agency {n}"']
        yield f":theme{n}", ["rdf:type skos:Concept", f'skos:prefLabel "Theme {n}"@en']
    for n in range(10**9):
        day = f'"20{rng.randint(10, 25)}-0{rng.randint(1, 9)}-{rng.randint(10, 28)}"'
        own = [f'dct:title "Dataset {n}"@en', f'dct:description "What dataset {n} holds"@en']
        own += [f"dct:publisher :agent{rng.randrange(100)}", f"dcat:theme :theme{rng.randrange(100)}"]
        own += [
            f"dct:issued {day}^^xsd:date",
            *(f'dcat:keyword "word{rng.randrange(5000)}"' for _ in range(3)),
        ]
        if (fault := rng.randrange(30)) < 3:
            own = [own[1:], [*own, "dct:publisher :nobody"], [*own, f"dct:modified {day}"]][fault]
        yield f":d{n}", ["rdf:type dcat:Dataset", *own, *(f"dcat:distribution :d{n}-{i}" for i in "ab")]
        yield ":all", [f"dcat:dataset :d{n}"]
        for i in "ab":
            size = f'dcat:byteSize "{rng.randrange(10**6)}"^^xsd:decimal'
            yield (
                f":d{n}-{i}",
                ["rdf:type dcat:Distribution", f"dcat:accessURL :file{n}{i}", size, f'dct:title "Part {i}"'],
            )


def main(triples: str, output: str) -> None:
    left = int(triples)
    with open(output, "w", encoding="utf-8") as stream:
        for subject, own in descriptions(random.Random(1)):
            for pair in own:
                stream.write(" ".join(map(written, (subject, *pair.split(" ", 1)))) + " .\n")
            if (left := left - len(own)) <= 0 and subject.endswith("-b"):
                return


if __name__ == "__main__":
    main(*sys.argv[1:])
