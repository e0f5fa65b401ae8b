"""The collection report, written and read. `grammars/ADL-collection-report.dtd` describes it."""

import base64
from collections.abc import Mapping
from typing import TypeVar

from lxml import etree

from core.buckets import CORE_BUCKETS, CORE_TYPES, BucketType
from core.collection import About
from core.errors import BadValue
from core.query import Comparison, TextOperator
from core.relations import Relation
from core.statistics import BucketCounts, Histogram, SpatialHistogram, Statistics, TemporalHistogram
from core.statistics.counts import Clusters, WordCounts
from core.statistics.histograms import FIRST_YEAR, LAST_YEAR
from core.vocabularies import vocabulary_named
from crosswalks.formats import field_name
from crosswalks.xmltools import Element, add, child_text, legal

Kind = TypeVar("Kind", bound=Histogram)

# Of a larger vocabulary, only the terms that items have are listed.
_MOST_UNUSED_TERMS = 1_000
_OPERATORS: dict[BucketType, list[str]] = {
    BucketType.SPATIAL: list(Relation),
    BucketType.TEMPORAL: list(Relation),
    BucketType.HIERARCHICAL: ["is-a"],
    BucketType.TEXTUAL: list(TextOperator),
    BucketType.IDENTIFICATION: ["matches"],
    BucketType.NUMERIC: list(Comparison),
    BucketType.RELATIONAL: [],
}
_HISTOGRAMS: dict[type[Histogram], tuple[str, dict[str, str]]] = {
    SpatialHistogram: ("spatial-histogram", {}),
    TemporalHistogram: ("temporal-histogram", {"first-year": str(FIRST_YEAR), "last-year": str(LAST_YEAR)}),
}


def collection_report(
    name: str, about: About, buckets: Mapping[str, BucketType], statistics: Statistics | None
) -> Element:
    root = etree.Element("ADL-collection-report")
    add(root, "collection", name)
    add(root, "title", about.title or name)
    for tag, text in (
        ("description", about.description),
        ("scope", about.scope),
        ("purpose", about.purpose),
        ("responsible-party", about.contact),
    ):
        if text:
            add(root, tag, text)
    if statistics:
        add(root, "item-count", statistics.items)
    holder = add(root, "buckets")
    for bucket in sorted(buckets, key=lambda each: (each not in CORE_TYPES, each)):
        counts = statistics.buckets.get(bucket, BucketCounts()) if statistics else None
        _add_bucket(holder, bucket, buckets[bucket], counts)
    for histogram in (statistics.places, statistics.dates) if statistics else ():
        tag, grid = _grid(type(histogram))
        element = add(root, tag, None, grid | {"exact": str(histogram.is_exact).lower()})
        add(element, "table", base64.b64encode(histogram.table).decode())
        add(element, "blocks", base64.b64encode(histogram.blocks).decode())
    if statistics and (clusters := statistics.clusters):
        element = add(root, "clusters", None, {"whole": str(clusters.is_whole).lower()})
        for bucket, term in clusters.terms:
            add(element, "share", term, {"bucket": bucket})
        add(element, "rows", base64.b64encode(clusters.rows).decode())
    if statistics and (words := statistics.words):
        add(root, "words", base64.b64encode(words.entries).decode(), {"unlisted": str(words.unlisted)})
    return root


def _grid(kind: type[Histogram]) -> tuple[str, dict[str, str]]:
    tag, more = _HISTOGRAMS[kind]
    return tag, {"columns": str(kind.COLUMNS), "rows": str(kind.ROWS), **more}


def _add_bucket(parent: Element, name: str, kind: BucketType, counts: BucketCounts | None) -> None:
    bucket = add(parent, "bucket", None, {"name": name, "type": kind})
    for operator in _OPERATORS[kind]:
        add(bucket, "operator", operator)
    if counts:
        bucket.set("items", str(counts.items))
        for uri, items in counts.fields.items():
            etree.SubElement(bucket, "field", uri=legal(uri), name=legal(field_name(uri)), items=str(items))
    core = CORE_BUCKETS.get(name)
    standard = [core.vocabulary.name] if core and core.vocabulary else []
    for vocabulary in dict.fromkeys([*standard, *(counts.terms if counts else ())]):
        _add_vocabulary(bucket, vocabulary, counts.terms.get(vocabulary, {}) if counts else None)


def _add_vocabulary(bucket: Element, name: str, counts: Mapping[str, int] | None) -> None:
    """Terms that no item has are listed too, since a client builds its search form from them."""
    vocabulary = vocabulary_named(name)
    top = etree.SubElement(bucket, "vocabulary", name=legal(name))
    elements: dict[str, Element] = {}
    is_small = len(vocabulary.concepts) <= _MOST_UNUSED_TERMS
    listed = (term for term in vocabulary.concepts if is_small or term in (counts or ()))
    for term in dict.fromkeys([*listed, *(counts or ())]):
        holder = next((elements[each] for each in vocabulary.broader(term) if each in elements), top)
        elements[term] = etree.SubElement(holder, "term", name=legal(term))
        if counts is not None:
            elements[term].set("items", str(counts.get(term, 0)))


def read_statistics(report: Element) -> Statistics | None:
    """What `collection_report` was given. Raises `BadValue`, as a damaged histogram does when it is asked."""
    if not (items := child_text(report, "item-count")):
        return None
    try:
        buckets = {each.get("name", ""): _read_counts(each) for each in report.iterfind("buckets/bucket")}
        return Statistics(
            int(items),
            {name: counts for name, counts in buckets.items() if counts.items},
            _read_histogram(report, SpatialHistogram),
            _read_histogram(report, TemporalHistogram),
            _read_clusters(report.find("clusters")),
            _read_words(report.find("words")),
        )
    except ValueError as error:
        raise BadValue(f"the statistics of a collection report cannot be read: {error}") from error


def _read_clusters(element: Element | None) -> Clusters | None:
    if element is None:
        return None
    terms = tuple((each.get("bucket", ""), each.text or "") for each in element.iterfind("share"))
    return Clusters(base64.b64decode(child_text(element, "rows")), terms, element.get("whole") == "true")


def _read_words(element: Element | None) -> WordCounts | None:
    if element is None:
        return None
    return WordCounts(base64.b64decode(element.text or ""), int(element.get("unlisted", "")))


def _read_counts(bucket: Element) -> BucketCounts:
    terms = {each.get("name", ""): _counted(each, "term", "name") for each in bucket.iter("vocabulary")}
    used = {vocabulary: counts for vocabulary, counts in terms.items() if counts}
    return BucketCounts(int(bucket.get("items", "0")), _counted(bucket, "field", "uri"), used)


def _counted(parent: Element, tag: str, key: str) -> dict[str, int]:
    return {each.get(key, ""): items for each in parent.iter(tag) if (items := int(each.get("items", "0")))}


def _read_histogram(report: Element, kind: type[Kind]) -> Kind:
    tag, grid = _grid(kind)
    element = report.find(tag)
    if element is None or any(element.get(name) != value for name, value in grid.items()):
        raise ValueError(f"<{tag}> is missing, or has another grid")
    table, blocks = (base64.b64decode(child_text(element, name)) for name in ("table", "blocks"))
    return kind(table, blocks, element.get("exact") == "true")
