"""The operation explain: a ZeeRex record, made from the tables that answer the other two."""

from collections.abc import Iterator

from yarl import URL

from core.items import DEFAULT_DATABASE
from core.remote.collection import learn_buckets
from core.version import PRODUCT, VERSION
from protocols.cql.clauses import MODIFIERS, RELATIONS
from protocols.cql.indexes import CONTEXT_SETS, Index
from protocols.sru.facets import has_facet
from protocols.sru.record_schemas import DEFAULT_SCHEMA, record_schemas
from protocols.sru.requests import Version
from protocols.sru.responses import ExplainResponse, Record, leaf, node
from protocols.sru.scan import DEFAULT_TERMS, can_scan
from protocols.sru.search import DEFAULT_RECORDS
from protocols.sru.target import Target

ZEEREX = "http://explain.z3950.org/dtd/2.0/"

_SUPPORTED = [
    *(("relationModifier", name) for name in MODIFIERS),
    *(("booleanModifier", name) for name in ("distance", "unit", "ordered", "unordered")),
    *(("sortModifier", name) for name in ("ascending", "descending", "ignoreCase", "ignoreAccents")),
    ("maskingCharacter", "*"),
    ("maskingCharacter", "?"),
    ("anchoring", "^"),
    ("proximity", "word"),
    ("resultSets", "true"),
    ("sort", "true"),
]


async def explain(target: Target, root: URL) -> ExplainResponse:
    """`root` is the address that a collection's name is added to."""
    await learn_buckets(target.collections)
    sets = (
        node("set", [leaf("title", name)], {"name": name, "identifier": uri})
        for name, uri in CONTEXT_SETS.items()
    )
    parts = [
        _server_info(root / ",".join(target.names) if target.names else root),
        _database_info(target, root),
        node("indexInfo", [*sets, *map(_index, target.indexes)]),
        node("schemaInfo", _schemas()),
        node("configInfo", _configuration(target.library.limits.page_records)),
    ]
    return ExplainResponse(Record(ZEEREX, node("explain", parts, {"xmlns": ZEEREX, "authoritative": "true"})))


def _server_info(address: URL) -> str:
    parts = [
        leaf("host", address.host),
        leaf("port", address.port),
        leaf("database", address.path.strip("/") or DEFAULT_DATABASE),
    ]
    attributes = {
        "protocol": "SRU",
        "version": Version.V2_0,
        "transport": address.scheme,
        "method": "GET POST SOAP",
    }
    return node("serverInfo", parts, attributes)


def _database_info(target: Target, root: URL) -> str:
    library, collections = target.library, target.collections
    titles = ", ".join(library.title(each.name) for each in collections)
    parts = [
        leaf("title", titles if target.names else library.identity.name, {"primary": "true"}),
        leaf("description", f"{library.identity.name}: {titles or 'no collections'}", {"primary": "true"}),
        leaf("contact", library.identity.admin_email),
        node("links", (leaf("link", root / each.name, {"type": "sru"}) for each in collections)),
        node("implementation", [leaf("title", PRODUCT)], {"identifier": PRODUCT, "version": VERSION}),
    ]
    return node("databaseInfo", parts)


def _index(index: Index) -> str:
    names = (name.partition(".") for name in index.names)
    supports = [leaf("supports", relation, {"type": "relation"}) for relation in RELATIONS[index.kind]]
    if has_facet(index):
        supports.append(leaf("supports", "true", {"type": "facet"}))
    parts = [
        leaf("title", index.title),
        *(node("map", [leaf("name", name, {"set": context_set})]) for context_set, _, name in names),
        node("configInfo", supports),
    ]
    abilities = {"search": True, "scan": can_scan(index), "sort": index.sort is not None}
    return node("index", parts, {name: str(able).lower() for name, able in abilities.items()})


def _schemas() -> Iterator[str]:
    for name, schema in sorted(record_schemas().items()):
        attributes = {
            "name": name,
            "identifier": schema.identifier,
            "location": schema.location,
            "retrieve": "true",
        }
        yield node("schema", [leaf("title", schema.title)], attributes)


def _configuration(page_records: int) -> Iterator[str]:
    defaults = {
        "numberOfRecords": min(DEFAULT_RECORDS, page_records),
        "numberOfTerms": min(DEFAULT_TERMS, page_records),
        "contextSet": "dc",
        "index": "cql.serverChoice",
        "relation": "=",
        "retrieveSchema": DEFAULT_SCHEMA,
        "recordPacking": "xml",
    }
    yield from (leaf("default", value, {"type": name}) for name, value in defaults.items())
    yield from (leaf("setting", page_records, {"type": name}) for name in ("maximumRecords", "maximumTerms"))
    yield from (leaf("supports", value, {"type": name}) for name, value in _SUPPORTED)
