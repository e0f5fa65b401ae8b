"""The formats that the provider offers, and each one's records as they stand inside a response."""

import re
from functools import lru_cache
from xml.sax.saxutils import quoteattr

from core.items import Item, Source
from crosswalks.formats import writer_for
from crosswalks.xmltools import XSI, source_element
from protocols.oai.arguments import shown
from protocols.oai.protocol import Code, OaiError

# Each prefix with the name of its format.
PREFIXES = {
    "oai_dc": "oai_dc",
    "marc21": "marcxml",
    "mods": "mods",
    "fgdc": "fgdc",
    "iso19139": "iso19139",
    "adl_buckets": "adl_buckets",
}
# OAI-PMH demands a namespace and a schema, and these formats have only a DTD. Each with its root element.
LENT_NAMESPACES = {
    "fgdc": ("http://www.opengis.net/cat/csw/csdgm", "metadata"),
    "adl_buckets": ("urn:adl-gateway:bucket-report", "ADL-bucket-report"),
}

START_TAG = re.compile(rb"""<([^\s/>]+)(?>[^>"']++|"[^"]*+"|'[^']*+')*+""")
_DEFAULT_NAMESPACE = re.compile(rb"\sxmlns\s*=")
_UNPREFIXED_TAG = re.compile(rb"<[^\s/>:!?]++(?!:)")


class Prefix:
    def __init__(self, name: str, base_url: str) -> None:
        if name not in PREFIXES:
            message = f"there is no format {shown(name)}; the formats are {', '.join(PREFIXES)}"
            raise OaiError(Code.CANNOT_DISSEMINATE, message)
        self.name = name
        self.format = PREFIXES[name]
        writer = writer_for(self.format)
        self._write = writer.record
        self._is_lent = name in LENT_NAMESPACES
        self.namespace = LENT_NAMESPACES[name][0] if self._is_lent else writer.namespace
        self.schema = f"{base_url}/{name}.xsd" if self._is_lent else writer.schema

    def record(self, item: Item) -> bytes:
        """Raises `BrokenRecord`."""
        data = self._write(item)
        if self._is_lent:
            data = self._in_namespace(data)
        start = START_TAG.match(data)
        assert start
        added, has_default = _additions(start[0], self.namespace, self.schema)
        # Elements of no namespace must not fall into that of the response.
        if (
            not has_default
            and item.source
            and item.source.format == self.format
            and _UNPREFIXED_TAG.search(data)
        ):
            added += b' xmlns=""'
        return data[: start.end(1)] + added + data[start.end(1) :] if added else data

    def _in_namespace(self, data: bytes) -> bytes:
        start = START_TAG.match(data)
        if start and b"xmlns" not in start[0]:
            return b'%s xmlns="%s"%s' % (data[: start.end(1)], self.namespace.encode(), data[start.end(1) :])
        return source_element(Source(self.format, data), self.namespace)


@lru_cache(maxsize=64)
def _additions(start_tag: bytes, namespace: str, schema: str) -> tuple[bytes, bool]:
    """The schema location that the protocol demands of a record, and whether it has a default namespace."""
    added = ""
    if b":schemaLocation" not in start_tag:
        added = "" if b"xmlns:xsi" in start_tag else f' xmlns:xsi="{XSI}"'
        added += f" xsi:schemaLocation={quoteattr(f'{namespace} {schema}')}"
    return added.encode(), bool(_DEFAULT_NAMESPACE.search(start_tag))


def lent_schema(prefix: str) -> bytes:
    """It names the root element and leaves the content to the format's own rules."""
    namespace, root = LENT_NAMESPACES[prefix]
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<schema xmlns="http://www.w3.org/2001/XMLSchema" targetNamespace="{namespace}" elementFormDefault="qualified">
  <element name="{root}">
    <complexType mixed="true">
      <sequence><any processContents="skip" minOccurs="0" maxOccurs="unbounded"/></sequence>
      <anyAttribute processContents="skip"/>
    </complexType>
  </element>
</schema>
""".encode()
