"""Reads the concepts of a SKOS file. Nothing that the file names is fetched."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, count
from urllib.parse import unquote

from pyoxigraph import Literal, RdfFormat, parse

from core.errors import BadValue
from core.vocabularies.concepts import Concept
from core.words import heading
from crosswalks.rules import Warn
from crosswalks.xmltools import parse_xml, serialise

_SKOS, _XL = "http://www.w3.org/2004/02/skos/core#", "http://www.w3.org/2008/05/skos-xl#"
_TYPE = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type"
_RDFS_LABEL = "http://www.w3.org/2000/01/rdf-schema#label"
# For a file whose identifiers are relative.
_BASE = "file:///vocabulary"
_INVERSES = {"narrower": "broader", "related": "related"}
_NOT_CONCEPTS = {_SKOS + name for name in ("ConceptScheme", "Collection", "OrderedCollection")}

# A text and its language.
_Text = tuple[str, str]


class _Graph:
    """Both tables are by property, without its namespace, and then by subject."""

    def __init__(self, document: bytes, syntax: RdfFormat) -> None:
        self.texts: dict[str, dict[str, list[_Text]]] = defaultdict(dict)
        self.links: dict[str, dict[str, list[str]]] = defaultdict(dict)
        concepts: dict[str, None] = {}
        others: set[str] = set()
        for quad in parse(document, syntax, base_iri=_BASE, lenient=True):
            uri, value = quad.predicate.value, quad.object
            subject, name = getattr(quad.subject, "value", ""), uri.rpartition("#")[2]
            target: str = getattr(value, "value", "")
            if uri == _TYPE and target == _SKOS + "Concept":
                concepts[subject] = None
            elif uri == _TYPE and target in _NOT_CONCEPTS:
                others.add(subject)
            elif uri.startswith((_SKOS, _XL)) or uri == _RDFS_LABEL:
                if isinstance(value, Literal):
                    text = (" ".join(target.split()), (value.language or "").lower())
                    self.texts[name].setdefault(subject, []).append(text)
                else:
                    self.links[name].setdefault(subject, []).append(target)
                    if name in _INVERSES:
                        self.links[_INVERSES[name]].setdefault(target, []).append(subject)
                # Many files leave the type unsaid.
                if name == "prefLabel":
                    concepts[subject] = None
        self.concepts = [each for each in concepts if each not in others]

    def said(self, name: str, subject: str, language: str) -> list[str]:
        """Those in the wanted language first. SKOS-XL keeps a label's text in a resource of its own."""
        found = list(self.texts[name].get(subject, ()))
        for label in self.links[name].get(subject, ()):
            found += self.texts["literalForm"].get(label, ())
        found.sort(key=lambda text: _preference(text[1], language))
        return [text for text, _ in found if heading(text)]


def read_skos(text: str, language: str, warn: Warn, *, is_turtle: bool) -> list[Concept]:
    """The preferred label in `language` is the term. Those in other languages lead to it."""
    # Our own parser goes first, for its limits on entities.
    document = text.encode() if is_turtle else serialise(parse_xml(text.lstrip().encode(), "utf-8"))
    try:
        graph = _Graph(document, RdfFormat.TURTLE if is_turtle else RdfFormat.RDF_XML)
    except (SyntaxError, ValueError) as error:
        raise BadValue(f"it is not valid {'Turtle' if is_turtle else 'RDF/XML'}: {error}") from error
    if not graph.concepts:
        raise BadValue("it holds no SKOS concepts")
    language = language.lower().replace("_", "-")
    preferred = {
        uri: graph.said("prefLabel", uri, language) or graph.said("label", uri, language)
        for uri in graph.concepts
    }
    if nameless := [uri for uri, labels in preferred.items() if not labels]:
        warn(f"{len(nameless):,} concepts without a label were left out, such as {nameless[0]}")
    labels = _unique({uri: each[0] for uri, each in preferred.items() if each}, graph, warn)

    def linked(name: str, uri: str) -> tuple[str, ...]:
        return tuple(dict.fromkeys(labels[each] for each in graph.links[name].get(uri, ()) if each in labels))

    if outside := [
        each for uri in labels for each in graph.links["broader"].get(uri, ()) if each not in labels
    ]:
        warn(f"{len(outside):,} links to broader concepts that it lacks were left out, such as {outside[0]}")
    concepts = []
    for uri, label in labels.items():
        synonyms = _others(label, (*preferred[uri], *graph.said("altLabel", uri, language)))
        notes = graph.said("scopeNote", uri, language) or graph.said("definition", uri, language)
        hidden = [*graph.said("hiddenLabel", uri, language), *graph.said("notation", uri, language)]
        if ":" in uri and not uri.startswith("file:"):
            hidden.append(uri)
        related = tuple(each for each in linked("related", uri) if each != label)
        concepts.append(
            Concept(
                label, synonyms, linked("broader", uri), related, notes[0] if notes else "", tuple(hidden)
            )
        )
    return concepts


def _preference(tag: str, wanted: str) -> tuple[bool, bool, bool, bool, str]:
    main = tag.partition("-")[0]
    return tag != wanted, main != wanted.partition("-")[0], tag != "", main != "en", tag


def _others(label: str, texts: Iterable[str]) -> tuple[str, ...]:
    distinct = {heading(label): label}
    for text in texts:
        distinct.setdefault(heading(text), text)
    return tuple(distinct.values())[1:]


def _unique(labels: dict[str, str], graph: _Graph, warn: Warn) -> dict[str, str]:
    """Concepts that share a label are told apart as thesauri do it: `Mercury (planets)`."""
    uses = Counter(map(heading, labels.values()))
    shared = sorted(uri for uri, label in labels.items() if uses[heading(label)] > 1)
    unique = dict(labels)
    numbers: dict[str, Iterator[int]] = defaultdict(lambda: count(1))
    for uri in shared:
        qualifiers = chain(_qualifiers(uri, labels, graph), numbers[heading(labels[uri])])
        candidates = (f"{labels[uri]} ({each})" for each in qualifiers)
        unique[uri] = next(each for each in candidates if heading(each) not in uses)
        uses[heading(unique[uri])] = 1
    if shared:
        warn(f"{len(shared):,} concepts that share a label were told apart, such as {unique[shared[0]]!r}")
    return unique


def _qualifiers(uri: str, labels: dict[str, str], graph: _Graph) -> Iterator[str]:
    yield from (labels[each] for each in graph.links["broader"].get(uri, ()) if each in labels)
    if ":" in uri:
        yield unquote(re.split("[/#:]", uri.rstrip("/"))[-1])
