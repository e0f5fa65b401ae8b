"""XML records as catalogues really send them."""

from crosswalks.xmltools import MalformedXml, parse_xml, serialise


def as_catalogued(record: bytes) -> bytes:
    return _without_holdings(_encoded_once(record))


def _encoded_once(record: bytes) -> bytes:
    """Zebra's stock profile, among others, takes UTF-8 for Latin-1 and encodes it again."""
    try:
        once = record.decode("utf-8").encode("latin-1")
        once.decode("utf-8")
    except UnicodeError:
        return record
    return once


def _without_holdings(record: bytes) -> bytes:
    """The bibliographic part of an OPAC record."""
    if b"opacRecord" not in record[:300]:
        return record
    try:
        inner = parse_xml(record).find("{*}bibliographicRecord/{*}*")
    except MalformedXml:
        return record
    return record if inner is None else serialise(inner)
