"""The five operations, without I/O. `thesaurus.dtd` describes their replies."""

import re
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, partial

from lxml import etree

from core.errors import InvalidQuery
from core.vocabularies import Vocabulary
from crosswalks.xmltools import Element, add
from protocols.thesaurus.finding import Operator, TermIndex

NAMESPACE = "http://www.alexandria.ucsb.edu/thesaurus"
_FORMATS = ("term", "term-description")

Arguments = Mapping[str, str]


class Thesaurus:
    def __init__(self, vocabulary: Vocabulary) -> None:
        self.vocabulary = vocabulary

    @cached_property
    def _index(self) -> TermIndex:
        return TermIndex(self.vocabulary)

    def properties(self, arguments: Arguments) -> Element:
        properties = add(root := response(), "properties")
        add(properties, "name", self.vocabulary.name)
        add(properties, "version", self.vocabulary.digest)
        add(properties, "description", self.vocabulary.description)
        add(
            properties, "query-operators", None, dict.fromkeys(Operator, "true") | {"matches-regexp": "false"}
        )
        return root

    def download(self, arguments: Arguments) -> Element:
        everything = _flag(arguments, "include-nonpreferred")
        terms = (each for each in self._index.terms if everything or each in self.vocabulary.concepts)
        return self._list(terms, arguments)

    def query(self, arguments: Arguments) -> Element:
        operator = Operator(_choice(arguments, "operator", list(Operator), Operator.ALL_WORDS))
        found = self._index.found(operator, arguments.get("text", ""), fuzzy=_flag(arguments, "fuzzy"))
        return self._list(found, arguments)

    def hierarchy(self, arguments: Arguments, direction: str) -> Element:
        vocabulary, start = self.vocabulary, arguments.get("starting-term", "").strip()
        levels = arguments.get("max-levels", "").strip() or "-1"
        if not re.fullmatch(r"-?[0-9]{1,10}", levels):
            raise InvalidQuery(f"max-levels must be a whole number, or -1 for all, not {levels[:50]!r}")
        if not start and direction == "broader":
            raise InvalidQuery("the parameter starting-term is missing")
        start = start and vocabulary.term(start).text
        step = vocabulary.broader if direction == "broader" else vocabulary.narrower
        write = self._writer(arguments)
        holder = add(root := response(), "hierarchy", None, {"direction": direction, "max-levels": levels})
        nodes = {start: add(holder, "node")}
        ids: dict[str, str] = {}
        # With no starting term, an empty one stands above the top terms.
        (write if start else self._add_term)(nodes[start], start)
        # Level by level, so that a term with two ways to it is written out where most lies beyond it.
        level, depth = [start], 0
        while level and depth != int(levels):
            following = []
            for term in level:
                for each in step(term) if term else vocabulary.top_terms:
                    if each in nodes:
                        nodes[each].set("id", ids.setdefault(each, f"n{len(ids) + 1}"))
                        add(nodes[term], "noderef", None, {"ref": ids[each]})
                    else:
                        nodes[each] = add(nodes[term], "node")
                        write(nodes[each], each)
                        following.append(each)
            level, depth = following, depth + 1
        return root

    def _list(self, terms: Iterable[str], arguments: Arguments) -> Element:
        write, holder = self._writer(arguments), add(root := response(), "list")
        for term in terms:
            write(holder, term)
        return root

    def _writer(self, arguments: Arguments) -> Callable[[Element, str], None]:
        return self._add_term if _choice(arguments, "format", _FORMATS, "term") == "term" else self._describe

    def _add_term(self, parent: Element, term: str) -> None:
        add(
            parent,
            "term",
            term,
            {} if not term or term in self.vocabulary.concepts else {"preferred": "false"},
        )

    def _describe(self, parent: Element, term: str) -> None:
        self._add_term(description := add(parent, "term-description"), term)
        relations: dict[str, Iterable[str]]
        if concept := self.vocabulary.concepts.get(term):
            if concept.note:
                add(description, "note", concept.note, {"type": "scope note"})
            relations = {
                "broader": concept.broader,
                "narrower": self.vocabulary.narrower(term),
                "used-for": (each for each in concept.synonyms if each not in self.vocabulary.concepts),
                "related": concept.related,
            }
        else:
            relations = {"use-instead": self._index.use_instead[term]}
        for tag, others in relations.items():
            holder = add(description, tag)
            for other in others:
                self._add_term(holder, other)


OPERATIONS: dict[str, Callable[[Thesaurus, Arguments], Element]] = {
    "get-properties": Thesaurus.properties,
    "download": Thesaurus.download,
    "query": Thesaurus.query,
    "get-broader": partial(Thesaurus.hierarchy, direction="broader"),
    "get-narrower": partial(Thesaurus.hierarchy, direction="narrower"),
}


def response() -> Element:
    """The namespace is written as a plain attribute, which puts every element in it once it is sent."""
    return etree.Element("response", xmlns=NAMESPACE, version="1.0")


def _choice(arguments: Arguments, name: str, allowed: Iterable[str], default: str) -> str:
    if (given := arguments.get(name, "").strip().lower() or default) not in allowed:
        raise InvalidQuery(f"{name} cannot be {given[:50]!r}; allowed: {', '.join(allowed)}")
    return given


def _flag(arguments: Arguments, name: str) -> bool:
    return _choice(arguments, name, ("true", "false"), "false") == "true"
