"""The documents about the library and its result sets."""

from collections.abc import Iterable, Sequence

from lxml import etree

from core.access import View
from core.errors import InvalidQuery
from core.items import Item
from core.limits import Limits
from core.ranking import rankers
from core.remote.reading import Surrogate
from core.results import Outcome, ResultSet
from core.version import VERSION
from crosswalks.xmltools import Element, add
from protocols.adl.item_reports import REPORTS, STANDARD_VIEWS, about, view_name

# We keep every hit, and the configuration has no way to say so.
_NO_MAXIMUM = 2**31 - 1
_RESULT_VIEWS = {name: view for name, view in STANDARD_VIEWS.items() if view is not View.FULL}


def configuration(collections: Iterable[str], limits: Limits) -> Element:
    root = etree.Element("ADL-configuration")
    add(root, "version", VERSION)
    _add_list(root, "collections", "collection", collections)
    add(root, "query-lifetime", round(limits.search_seconds))
    add(root, "result-set-lifetime", round(limits.result_set_seconds))
    add(root, "maximum-query-results", _NO_MAXIMUM)
    _add_list(root, "rankers", "ranker", rankers())
    return root


def status(key: int, results: ResultSet) -> Element:
    root = etree.Element("ADL-result-set-status")
    add(root, "id", key)
    add(root, "creation-time", int(results.created * 1000))
    add(root, "result-count", results.size)
    if results.completed is not None:
        add(root, "completion-time", int(results.completed * 1000))
        # Where no collection answered, the total is not 0 but unknown.
        if not results.failures or any(outcome.hits for outcome in results.outcomes):
            add(root, "total-result-count", results.total)
        if results.failures:
            add(root, "exception", "\n".join(f"{name}: {error}" for name, error in results.failures.items()))
    # Ours. It comes last and repeats no older name, since old clients take the first tag that they find.
    flags = {"lower-bound": _flag(results.is_lower_bound)}
    if results.search.merge_duplicates:
        flags["duplicates"] = "partly-merged" if results.may_have_duplicates else "merged"
    outcomes = add(root, "outcomes", None, flags)
    for outcome in results.outcomes:
        _add_outcome(outcomes, outcome)
    return root


def _add_outcome(parent: Element, outcome: Outcome) -> None:
    state = "failed" if outcome.error else "answered" if outcome.hits else "running"
    attributes = {"collection": outcome.collection, "state": state}
    if outcome.hits:
        attributes |= {"hits": str(outcome.total), "lower-bound": _flag(outcome.hits.is_lower_bound)}
    add(parent, "outcome", outcome.error or outcome.note or None, attributes)


def _flag(is_set: bool) -> str:
    return "true" if is_set else ""


def result(item: Item, views: Sequence[View]) -> Element:
    """An item that was deleted since the search keeps its place, with no reports."""
    root = about("ADL-result", item)
    if isinstance(item, Surrogate):
        add(root, "exception", item.error)
    elif not item.deleted:
        root.extend(REPORTS[view](item) for view in views)
    return root


def result_list(items: Iterable[Item], views: Sequence[View], is_partial: bool = False) -> Element:
    root = etree.Element("ADL-result-list", {"partial": "true"} if is_partial else {})
    root.extend(result(item, views) for item in items)
    return root


def result_views(written: str | None) -> list[View]:
    """The views that a comma-separated list names, in the order of the grammar."""
    if written is None:
        # The older client names none, and looks for the title and type of a scan report.
        return [View.BUCKET, View.SCAN]
    wanted = {view_name(name) for name in written.split(",") if name.strip()}
    if unknown := sorted(wanted - _RESULT_VIEWS.keys()):
        raise InvalidQuery(f"a result has no view {unknown[0][:50]!r}; allowed: {', '.join(_RESULT_VIEWS)}")
    return [view for name, view in _RESULT_VIEWS.items() if name in wanted]


def _add_list(parent: Element, tag: str, entry_tag: str, entries: Iterable[str]) -> None:
    holder = add(parent, tag)
    for entry in entries:
        add(holder, entry_tag, entry)
