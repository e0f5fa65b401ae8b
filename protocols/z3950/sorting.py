"""The Sort service."""

from core.listing import SortBy, SortKey
from protocols.z3950.attributes import check_attribute_set, read_condition
from protocols.z3950.ber import ProtocolError
from protocols.z3950.codec import decode_part
from protocols.z3950.context import Context
from protocols.z3950.diagnostics import Bib1, Refusal
from protocols.z3950.messages import SortElement, SortRequest, SortResponse, SortSpecification
from protocols.z3950.result_sets import NamedSet

_SUCCESS, _FAILURE = 0, 2
_UNCHANGED = 3
_ASCENDING, _DESCENDING = 0, 1
_CASE_VALUES = (0, 1)


async def sort(context: Context, request: SortRequest) -> SortResponse:
    if not request.inputs:
        raise Refusal(Bib1.NO_SET_TO_SORT)
    if len(request.inputs) > 1:
        raise Refusal(Bib1.TOO_MANY_SETS_TO_SORT, 1)
    context.sets.check_name(request.output, replace=True)
    named = context.sets.get(request.inputs[0])
    keys: dict[SortBy, SortKey] = {}
    for specification in request.keys:
        key = _key(context, specification)
        if keys.setdefault(key.by, key) is not key:
            raise Refusal(Bib1.DUPLICATE_SORT_KEYS, key.by)
    if not keys:
        raise Refusal(Bib1.CANNOT_SORT, "no sort key was given")
    results = await context.library.sorted(context.caller, named.results, list(keys.values()))
    context.sets.put(request.output, NamedSet(results, named.geo))
    return SortResponse(_SUCCESS, hits=results.size if context.agreement.sort_count else None)


def failed(context: Context, refusal: Refusal) -> SortResponse:
    return SortResponse(_FAILURE, _UNCHANGED, [context.agreement.diagnostic(refusal)])


def _key(context: Context, specification: SortSpecification) -> SortKey:
    if specification.direction not in (_ASCENDING, _DESCENDING):
        raise Refusal(Bib1.SORT_DIRECTION, specification.direction)
    # Case never counts. YAZ asks that it should unless told otherwise, so that cannot be refused.
    if specification.letter_case not in _CASE_VALUES:
        raise Refusal(Bib1.SORT_CASE, specification.letter_case)
    if specification.if_missing and specification.if_missing[0] != "nothing":
        raise Refusal(Bib1.MISSING_VALUE_ACTION, specification.if_missing[0])
    return SortKey(_sorted_by(context, specification.element), specification.direction == _DESCENDING)


def _sorted_by(context: Context, encoded: bytes) -> SortBy:
    try:
        element = decode_part(SortElement, encoded)
    except ProtocolError:
        raise Refusal(Bib1.SORT_BY_DATABASE) from None
    if element.name is None and not element.attributes:
        raise Refusal(Bib1.CANNOT_SORT, "a key must be a field's name or a list of attributes")
    decode = context.agreement.decode
    try:
        if given := element.attributes:
            use = read_condition(
                "", given.attributes, check_attribute_set(given.set), context.uses, decode
            ).use
        else:
            use = context.uses.find(decode(element.name or b""), geo=False)
    except Refusal as refusal:
        raise Refusal(Bib1.CANNOT_SORT, refusal.subject) if refusal.number is Bib1.USE else refusal from None
    if use.sort is None:
        raise Refusal(Bib1.CANNOT_SORT, use.keys.split()[-1])
    return use.sort
