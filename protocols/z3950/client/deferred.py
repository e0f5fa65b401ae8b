"""Sound MARC records as items whose values are worked out only if somebody looks at them.

A record that goes on to a MARC client needs none, and the crosswalk is most of the cost of a hop.
"""

from functools import partial

from core.errors import GatewayError
from core.items import Item, Source
from core.values import Description
from crosswalks.arrivals import Arrival
from crosswalks.mapper import map_entry
from crosswalks.marc import iso2709
from crosswalks.records import MappedRecord, RawRecord
from crosswalks.rules import Draft

_LONGEST_NUMBER = 100


def deferred_item(collection: str, arrival: Arrival) -> Item | None:
    """None for a record that needs the whole crosswalk to name it, or to say what is wrong with it."""
    data = arrival.data
    if arrival.format != iso2709.NAME or data[:5] != b"%05d" % len(data):
        return None
    if not arrival.encoding and (fields := iso2709.clean_fields(data)):
        is_clean, number, has_title = True, fields.get(b"001", b"").decode(), bool(fields.get(b"245"))
    else:
        try:
            record = iso2709.parse(Source(iso2709.NAME, data, arrival.encoding), draft := Draft())
        except GatewayError:
            return None
        is_clean, number, has_title = draft.is_clean, record.first("001"), bool(record.first("245"))
    number = number.strip()
    if not (number.isalnum() and len(number) <= _LONGEST_NUMBER and has_title) or data[5:6] == b"d":
        return None
    source = Source(iso2709.NAME, data, arrival.encoding, is_clean)
    return Item(collection, number, source, partial(_described, source))


def _described(source: Source) -> Description:
    mapped = map_entry(RawRecord(source, ""))
    return mapped.description if isinstance(mapped, MappedRecord) else Description([])
