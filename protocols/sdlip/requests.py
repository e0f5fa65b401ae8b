"""Reads the parameters of SDLIP's operations, without I/O."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from urllib.parse import unquote

from core.items import DEFAULT_DATABASE
from crosswalks.xmltools import Element, child, child_text, local_name, text_of
from protocols.sdlip.errors import Code, SdlipError
from protocols.sdlip.names import RESULT_SET_ADDRESS, S

_DEFAULT_STATE_SECONDS = 3_600
_MOST_PROPERTIES = 200
_MOST_RESULT_SETS = 100
_RANGE = re.compile(r"(\d{1,18})(?:(-)(\d{1,18})?)?", re.ASCII)

# Qualified names as the client spells them. None for all the Dublin Core that an item has.
Wanted = tuple[str, ...] | None


@dataclass(frozen=True)
class SearchRequest:
    # Its name says what language it is in.
    query: Element
    subcollections: tuple[str, ...]
    result_sets: tuple[int, ...]
    # None for all.
    count: int | None
    properties: Wanted
    # None for as long as can be.
    state_seconds: int | None
    merge_duplicates: bool
    # It came from an SDLIP toolkit rather than from a plain WebDAV client.
    from_toolkit: bool


def read_search(root: Element) -> SearchRequest:
    """In any of its three shapes: a basicsearch, a `SearchRequest` around a query, or a query alone."""
    wrapper = child(root, "SearchRequest")
    if wrapper is None:
        query = next((each for each in root if not each.tag.startswith(S)), None)
        query = query if (basic := child(root, "basicsearch")) is None else basic
    else:
        query = wrapper.find("{*}query/*")
    if query is None:
        raise _invalid("the <searchrequest> has no query element in it")
    holders = [root] if wrapper is None else [wrapper, root]
    if local_name(query) == "basicsearch":
        holders.append(query)

    def found(*paths: str) -> list[Element]:
        return [each for holder in holders for path in paths for each in holder.iterfind(path)]

    def first_text(*paths: str) -> str:
        return next(filter(None, map(text_of, found(*paths))), "")

    names, result_sets = _scopes(found("{*}from/{*}scope/{*}href", "{*}subcols/*"))
    state = first_text("{*}stateTimeoutReq") or str(_DEFAULT_STATE_SECONDS)
    return SearchRequest(
        query,
        names,
        result_sets,
        _amount(first_text("{*}numDocs", "{*}limit/{*}nresults") or "-1", "the number of results"),
        _properties(found("{*}select/{*}prop/*", "{*}propList/*")),
        _amount(state, "stateTimeoutReq"),
        any(map(_asks_to_merge, found("{*}queryOptions//*"))),
        next(root.iter(f"{S}*"), None) is not None,
    )


def parameter(request: Element, name: str) -> str:
    if not (text := child_text(request, name)):
        raise _invalid(f"{local_name(request)} lacks <{name}>")
    return text


def server_sid(request: Element) -> int:
    return _integer(parameter(request, "serverSID"), "serverSID")


def request_id(request: Element) -> int:
    return _integer(child_text(request, "reqID") or "0", "reqID")


def state_seconds(request: Element) -> int | None:
    return _amount(parameter(request, "stateTimeoutReq"), "stateTimeoutReq")


def properties(request: Element) -> Wanted:
    return _properties(request.findall("{*}propList/*"))


def selection(request: Element) -> list[tuple[int, int | None]]:
    """`docSelection` as ranges of positions, counted from 0, without their ends. None is an open end."""
    ranges: list[tuple[int, int | None]] = []
    for part in parameter(request, "docSelection").split(","):
        found = _RANGE.fullmatch(re.sub(r" ?- ?", "-", part.strip()))
        if not found or int(found[1]) < 1 or (found[3] and int(found[3]) < int(found[1])):
            raise _invalid(
                f"docSelection takes numbers from 1 and ranges, as in 2,5-8,20-, not {part[:50]!r}"
            )
        last = found[3] if found[2] else found[1]
        ranges.append((int(found[1]) - 1, int(last) if last else None))
    return ranges


def subcollection(text: str) -> str:
    """A scope is a bare name, or an address that ends in one. The server's own address stands for all."""
    path = re.sub(r"^[\w:]+://[^/]*", "", text).rstrip("/")
    if path in ("", ".") or (path.endswith("/sdlip") and not text.startswith("sdlip:")):
        return DEFAULT_DATABASE
    return unquote(path.rpartition("/")[2])


def _scopes(scopes: Sequence[Element]) -> tuple[tuple[str, ...], tuple[int, ...]]:
    names: dict[str, None] = {}
    result_sets: dict[int, None] = {}
    for scope in scopes:
        text = text_of(scope)
        if local_name(scope) == "resSet" or text.startswith(RESULT_SET_ADDRESS):
            result_sets[_integer(text.removeprefix(RESULT_SET_ADDRESS), "a result set's serverSID")] = None
        else:
            names[subcollection(text)] = None
    if len(result_sets) > _MOST_RESULT_SETS:
        raise _invalid(f"a search can name {_MOST_RESULT_SETS} result sets, not {len(result_sets)}")
    return tuple(names), tuple(result_sets)


def _asks_to_merge(option: Element) -> bool:
    name = local_name(option).replace("-", "").lower()
    return name == "mergeduplicates" and text_of(option).lower() not in ("0", "false", "no")


def _properties(wanted: Sequence[Element]) -> Wanted:
    if not wanted or any(local_name(each) == "allprop" for each in wanted):
        return None
    if len(wanted) > _MOST_PROPERTIES:
        raise _invalid(f"a request can ask for {_MOST_PROPERTIES} properties, not {len(wanted)}")
    return tuple(dict.fromkeys(each.tag for each in wanted))


def _amount(text: str, what: str) -> int | None:
    """None for -1, which means no limit."""
    if (number := _integer(text, what)) < -1:
        raise _invalid(f"{what} must be 0 or more, or -1, not {text!r}")
    return None if number == -1 else number


def _integer(text: str, what: str) -> int:
    if not re.fullmatch(r"[+-]?\d{1,18}", text, re.ASCII):
        raise _invalid(f"{what} must be a whole number, not {text[:50]!r}")
    return int(text)


def _invalid(message: str) -> SdlipError:
    return SdlipError(Code.INVALID_REQUEST, message)
