"""The provider's responses. They are joined from bytes, so that a stored record is never parsed."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from urllib.parse import quote, unquote
from xml.sax.saxutils import quoteattr

from core.items import Item, Source
from core.library import Identity
from core.store import SetEntry
from crosswalks.xmltools import DECLARATION, XSI, escape, legal_bytes
from protocols.oai.prefixes import START_TAG, Prefix
from protocols.oai.protocol import NAMESPACE, SECONDS, OaiError, datestamp, legal_datestamp

_IDENTIFIER = f"{NAMESPACE}oai-identifier"
_PROVENANCE = f"{NAMESPACE}provenance"
# What `oai-identifier` allows beside letters and digits.
_SAFE = "-_.!~*'();/?:@&=+$,"
_needs_no_quoting = re.compile(rf"[A-Za-z0-9{re.escape(_SAFE)}]*").fullmatch
_is_uri = re.compile(
    rf"[A-Za-z][A-Za-z0-9+.\-]*:(?!//)(?:[A-Za-z0-9{re.escape(_SAFE)}]|%[0-9A-Fa-f]{{2}})+"
).fullmatch


class Identifiers:
    """Between an item's identifier and its `oai:` form."""

    def __init__(self, repository_id: str) -> None:
        self.repository_id = repository_id
        self._start = f"oai:{repository_id}:"

    def outer(self, identifier: str) -> str:
        return self._start + (identifier if _needs_no_quoting(identifier) else quote(identifier, _SAFE))

    def inner(self, identifier: str) -> str:
        """An item's own identifier is accepted too."""
        return unquote(identifier[len(self._start) :]) if identifier.startswith(self._start) else identifier


def response(
    time: int, base_url: str, echo: Mapping[str, str], stylesheet: str, body: Sequence[bytes]
) -> bytes:
    attributes = "".join(
        f" {name}={quoteattr(value)}"
        for name, value in echo.items()
        # The schema would refuse the response for an identifier that is not a URI.
        if name != "identifier" or _is_uri(value)
    )
    head = (
        f'<?xml-stylesheet type="text/css" href="{stylesheet}"?>\n'
        f'<OAI-PMH xmlns="{NAMESPACE}" xmlns:xsi="{XSI}" '
        f'xsi:schemaLocation="{NAMESPACE} {NAMESPACE}OAI-PMH.xsd">\n'
        f"<responseDate>{datestamp(time)}</responseDate>\n<request{attributes}>{escape(base_url)}</request>\n"
    )
    return b"".join((DECLARATION, legal_bytes(head), *body, b"</OAI-PMH>\n"))


def answer(verb: str, parts: Iterable[bytes]) -> list[bytes]:
    return [f"<{verb}>\n".encode(), *parts, f"</{verb}>\n".encode()]


def error(problem: OaiError) -> bytes:
    return legal_bytes(f'<error code="{problem.code}">{escape(str(problem))}</error>\n')


def identify(
    identity: Identity, base_url: str, earliest: int, identifiers: Identifiers, sample: str, deletions: str
) -> bytes:
    described = _elements(
        scheme="oai",
        repositoryIdentifier=identifiers.repository_id,
        delimiter=":",
        sampleIdentifier=identifiers.outer(sample),
    )
    return legal_bytes(
        _elements(
            repositoryName=identity.name,
            baseURL=base_url,
            protocolVersion="2.0",
            adminEmail=identity.admin_email,
            earliestDatestamp=datestamp(earliest),
            deletedRecord=deletions,
            granularity=SECONDS,
            compression="gzip",
        )
        + f'<description><oai-identifier xmlns="{_IDENTIFIER}" '
        f'xsi:schemaLocation="{_IDENTIFIER} {_IDENTIFIER}.xsd">{described}</oai-identifier></description>\n'
    )


def metadata_format(prefix: Prefix) -> bytes:
    inside = _elements(metadataPrefix=prefix.name, schema=prefix.schema, metadataNamespace=prefix.namespace)
    return legal_bytes(f"<metadataFormat>{inside}</metadataFormat>\n")


def set_entry(entry: SetEntry) -> bytes:
    return legal_bytes(f"<set>{_elements(setSpec=entry.name, setName=entry.title or entry.name)}</set>\n")


def resumption_token(token: str, cursor: int, size: int | None) -> bytes:
    counted = f' completeListSize="{size}"' if size else ""
    return f'<resumptionToken{counted} cursor="{cursor}">{token}</resumptionToken>\n'.encode()


def header(item: Item, sets: Sequence[str], identifiers: Identifiers) -> bytes:
    specs = "</setSpec><setSpec>".join((item.collection, *sets)) if sets else item.collection
    start = '<header status="deleted">' if item.source is None else "<header>"
    return (
        f"{start}<identifier>{identifiers.outer(item.id).replace('&', '&amp;')}</identifier>"
        f"<datestamp>{datestamp(item.datestamp)}</datestamp><setSpec>{specs}</setSpec></header>\n"
    ).encode()


def record(item: Item, sets: Sequence[str], identifiers: Identifiers, prefix: Prefix) -> bytes:
    """Raises `BrokenRecord`."""
    if item.source is None:
        return b"<record>%s</record>\n" % header(item, sets, identifiers)
    return b"<record>%s<metadata>%s</metadata>%s</record>\n" % (
        header(item, sets, identifiers),
        prefix.record(item),
        _provenance(item, item.source, prefix) if item.origin else b"",
    )


def _provenance(item: Item, source: Source, prefix: Prefix) -> bytes:
    start = START_TAG.match(source.data)
    if not (item.origin and item.origin.url and start):
        return b""
    return legal_bytes(
        f'<about><provenance xmlns="{_PROVENANCE}" xmlns:xsi="{XSI}" '
        f'xsi:schemaLocation="{_PROVENANCE} {_PROVENANCE}.xsd">'
        f'<originDescription harvestDate="{datestamp(item.datestamp)}" '
        f'altered="{"false" if source.format == prefix.format else "true"}">'
        f"<baseURL>{escape(item.origin.url)}</baseURL><identifier>{escape(item.local_id)}</identifier>"
        f"<datestamp>{legal_datestamp(item.origin.datestamp, item.datestamp)}</datestamp>"
        f"<metadataNamespace>{_namespace(start[1], start[0])}</metadataNamespace>"
        "</originDescription></provenance></about>"
    )


@lru_cache(maxsize=64)
def _namespace(name: bytes, start_tag: bytes) -> str:
    """Of the element, and still escaped as it is in the tag."""
    prefix = name.rpartition(b":")[0]
    found = re.search(rb"""\sxmlns%s\s*=\s*(["'])(.*?)\1""" % re.escape(prefix and b":" + prefix), start_tag)
    return found[2].decode(errors="replace").replace(">", "&gt;") if found else ""


def _elements(**texts: str) -> str:
    return "".join(f"<{name}>{escape(text)}</{name}>" for name, text in texts.items())
