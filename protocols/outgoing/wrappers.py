"""Records that come inside something else."""

from crosswalks.xmltools import MalformedXml, parse_xml, serialise


def without_holdings(record: bytes) -> bytes:
    """The bibliographic part of an OPAC record in XML. Any other record stays as it is."""
    if b"opacRecord" not in record[:300]:
        return record
    try:
        inner = parse_xml(record).find("{*}bibliographicRecord/{*}*")
    except MalformedXml:
        return record
    return record if inner is None else serialise(inner)
