"""PQF, rewritten as CQL. zoomsh sends it over SRU unless a query begins with `cql:`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

from core.limits import Limits
from core.words import fold
from protocols import pqf
from protocols.cql.errors import Fault
from protocols.cql.indexes import Indexes
from protocols.cql.syntax import SERVER_CHOICE, quoted
from protocols.search_terms import NUMBER_AS_KEYWORD
from protocols.sru.diagnostics import Problem, SruError
from protocols.term_kinds import WORD_KINDS, Kind

T = TypeVar("T")

# fmt: off
USES = {
    use: index
    for index, uses in {
        SERVER_CHOICE: "1016 1017 1035", "cql.allRecords": "_ALLRECORDS",
        "dc.title": "4", "bath.seriesTitle": "5", "bath.uniformTitle": "6", "bath.keyTitle": "33",
        "dc.creator": "1002 1003", "bath.personalName": "1 1004", "bath.corporateName": "2 1005",
        "bath.conferenceName": "3 1006", "dc.publisher": "1018",
        "dc.subject": "21", "bath.geographicName": "58 2042 2061", "geo.themeKeyword": "2002",
        "geo.abstract": "62", "bath.notes": "63 2050", "geo.purpose": "2003",
        "bath.isbn": "7", "bath.issn": "8", "bath.lccn": "9", "rec.id": "12", "adl.oclc": "1211",
        "bath.deweyClassification": "13", "bath.lcCallNumber": "16", "dc.identifier": "1007",
        "dc.language": "54", "dc.type": "1001 1031 3805", "dc.format": "1034 3608", "geo.scale": "1024",
        "adl.dates": "30", "dc.date": "31", "geo.timePeriod": "2062 3903", "geo.begdate": "2072",
        "geo.enddate": "2073", "geo.bounds": "2060 3111",
    }.items()
    for use in uses.split()
}
_COMPARISONS = {"1": "<", "2": "<=", "3": "=", "4": ">=", "5": ">", "6": "<>"}
_RELATIONS = _COMPARISONS | {"7": "overlaps", "9": "encloses", "10": "notWithin", "102": "="}
_RELATIONS |= dict.fromkeys(("8", "16", "104"), "within")
_STRUCTURES = {"105": "any", "106": "any"} | dict.fromkeys(("1", "3", "101", "104", "108", "109"), "adj")
_STRUCTURES |= dict.fromkeys(("2", "4", "5", "6", "100", "102", "107", "201", "210"), "all")
# fmt: on
_AT_START = {"1": True, "2": True, "3": False}
_WHOLE = {"1": False, "2": True, "3": True}
_MASKS = {"100": "{}", "1": "{}*", "2": "*{}", "3": "*{}*"}
_TYPES = {1: "use", 2: "relation", 3: "position", 4: "structure", 5: "truncation", 6: "completeness"}
_USES_IMPLIED = {"201": "2060", "107": "12"}
_ESCAPED_FINAL_STAR = re.compile(r"(?<=\w)\\\*(?!\w)")
_WORD_UNIT = 2


@dataclass
class _Written:
    """A clause, and what stands around it."""

    clause: str
    operator_before: str = ""
    opened: int = 0
    closed: int = 0


def as_cql(text: str, indexes: Indexes, limits: Limits) -> str:
    """The attribute set makes no difference: Bib-1, GILS and GEO agree on our numbers."""
    try:
        postfix = pqf.parse(text, limits).postfix
    except pqf.UnknownAttributeSet as error:
        raise SruError(Fault.CONTEXT_SET, str(error), error.subject) from error
    except pqf.PqfError as error:
        message = f"{error}; begin with cql: to send CQL from zoomsh"
        raise SruError(Fault.SYNTAX, message, error.subject) from error
    written: list[_Written] = []
    # The first clause of each operand that has no operator yet.
    operands: list[_Written] = []
    for step in postfix:
        if isinstance(step, pqf.Term | pqf.SetName):
            written.append(_Written(_operand(step, indexes)))
            operands.append(written[-1])
        else:
            operands.pop().operator_before = (
                f" {_proximity(step) if isinstance(step, pqf.Proximity) else step} "
            )
            operands[-1].opened += 1
            written[-1].closed += 1
    return "".join(f"{w.operator_before}{'(' * w.opened}{w.clause}{')' * w.closed}" for w in written)


def _operand(operand: pqf.Term | pqf.SetName, indexes: Indexes) -> str:
    if isinstance(operand, pqf.SetName):
        return f"cql.resultSetId = {quoted(operand.name)}"
    attributes = {}
    for kind, (value, _) in operand.attributes.items():
        if kind not in _TYPES:
            written = f"{kind}={value}"
            raise SruError(
                Problem.QUERY_FEATURE, f"the attribute {written} is not supported over SRU", written
            )
        # As over Z39.50, 0 stands for no value.
        if value or _TYPES[kind] == "use":
            attributes[_TYPES[kind]] = str(value)
    return _clause(operand.text, attributes, indexes)


def _proximity(near: pqf.Proximity) -> str:
    relation = str(near.relation)
    if near.exclusion or relation not in _COMPARISONS:
        raise SruError(Fault.PROXIMITY_RELATION, "this kind of proximity is not supported", relation)
    if not near.is_known or near.unit != _WORD_UNIT:
        raise SruError(Fault.PROXIMITY_UNIT, "the only unit of proximity is k 2, the word", str(near.unit))
    return f"prox/distance{_COMPARISONS[relation]}{near.distance}/{'' if near.ordered else 'un'}ordered"


def _clause(term: str, attributes: Mapping[str, str], indexes: Indexes) -> str:
    def meaning(name: str, default: str, table: Mapping[str, T], number: int) -> T:
        value = attributes.get(name, default)
        if value not in table:
            raise SruError(number, f"the {name} attribute {value} is not supported over SRU", value)
        return table[value]

    use = attributes.get("use") or _USES_IMPLIED.get(attributes.get("structure", ""), "1016")
    if use == "16" and term.lstrip()[:1].isdigit():
        use = "13"  # A Dewey number, which Koha sends as a call number.
    name = USES.get(use) or (meaning("use", use, USES, Fault.INDEX) if use.isdigit() else use)
    index = indexes.find(name, {})
    if attributes.get("relation") == "103" and (name == SERVER_CHOICE or index.kind is Kind.EVERYTHING):
        return "cql.allRecords = 1"
    relation = meaning("relation", "3", _RELATIONS, Fault.RELATION)
    structure = meaning("structure", "6", _STRUCTURES, Fault.TERM_FORMAT)
    at_start = meaning("position", "3", _AT_START, Fault.ANCHOR_POSITION)
    whole = meaning("completeness", "1", _WHOLE, Problem.QUERY_FEATURE)
    mask = meaning("truncation", "100", _MASKS, Fault.MASK)
    if index.kind in WORD_KINDS:
        if relation == "=":
            relation = "==" if whole else "adj" if at_start and "structure" not in attributes else structure
        if mask != "{}" and not NUMBER_AS_KEYWORD.fullmatch(term):
            # A mask must touch its word, with no punctuation between.
            term = fold(term).strip()
    words = [word for word in term.split() if fold(word).strip()] if relation in ("any", "all") else []
    masked = " ".join(mask.format(quoted(word)[1:-1]) for word in words or [term] if word)
    if "truncation" not in attributes:
        masked = _ESCAPED_FINAL_STAR.sub("*", masked)
    return f'{index.name} {relation} "{"^" * at_start}{masked}"'
