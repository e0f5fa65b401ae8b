"""The parameter `sortKeys`: a list of keys, each `path,schema,ascending,caseSensitive,missingValue`."""

import re

from core.listing import SortKey
from protocols.cql import CqlError
from protocols.cql.errors import Fault
from protocols.cql.indexes import Indexes
from protocols.cql.sorting import sort_keys
from protocols.cql.syntax import Modifier, SortSpec

_KEY = re.compile(r'(?>"[^"]*+"|[^\s"])++')
_PART = re.compile(r'(?:^|,)((?>"[^"]*+"|[^,"])*+)')
_DIRECTIONS = {
    "": "ascending",
    "1": "ascending",
    "true": "ascending",
    "0": "descending",
    "false": "descending",
}


def read_sort_keys(text: str, indexes: Indexes) -> tuple[SortKey, ...]:
    try:
        return sort_keys(map(_spec, dict.fromkeys(_KEY.findall(text))), indexes)
    except CqlError as error:
        if error.number in (Fault.INDEX, Fault.CONTEXT_SET):
            raise CqlError(Fault.SORT_PATH, str(error), error.subject) from error
        raise


def _spec(key: str) -> SortSpec:
    # The space lets an empty path be found as a part.
    parts = [part.strip(' "') for part in _PART.findall(" " + key)]
    path, _schema, ascending, case_sensitive, missing, *_ = [*parts, "", "", "", ""]
    if ascending.lower() not in _DIRECTIONS:
        raise CqlError(Fault.SORT_DIRECTION, f"in {key!r}, the direction must be 1 or 0", ascending)
    modifiers = [_DIRECTIONS[ascending.lower()]]
    if case_sensitive.lower() not in ("", "0", "false"):
        modifiers.append("respectCase")
    # Clients spell out the default, highValue, without meaning anything by it.
    if missing not in ("", "highValue"):
        modifiers.append("missingLow" if missing == "lowValue" else f"missingValue={missing}")
    # An XPath, such as /dc:dc/dc:title, is taken by its last step.
    return SortSpec(re.split("[/:]", path)[-1], tuple(map(Modifier, modifiers)))
