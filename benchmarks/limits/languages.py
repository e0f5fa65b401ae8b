"""The query languages: how each spells a few things, and how it is sent."""

import re
import socket
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from urllib.parse import quote, urlencode

from benchmarks.limits.scene import Scene
from benchmarks.limits.trials import Answer, Way
from benchmarks.limits.ways import BOUNDS, FORM, next_message, request
from core.footprints import Vertex
from protocols.z3950 import ber, codec, oids
from protocols.z3950 import messages as m


@dataclass(frozen=True)
class Language:
    """A way says that it works if the search finds something."""

    way: Way
    # Any of these words, where the language can say so; otherwise all of them.
    words: Callable[[str], str]
    identifier: Callable[[str], str] | None = None
    # Takes `and` or `or`.
    join: Callable[[str, Sequence[str]], str] | None = None
    polygon: Callable[[Sequence[Vertex]], str] | None = None
    masked: Callable[[str], str] | None = None
    near: Callable[[str, str, int], str] | None = None
    is_xml: bool = False


def get(scene: Scene, path: str) -> Answer:
    status, text = request(scene, path)
    return Answer(status == 200 and "diagnostic" not in text and "<error" not in text, text)


def _counted(reply: tuple[int, str], pattern: str) -> Answer:
    return Answer(reply[0] < 300 and bool(re.search(pattern + "[1-9]", reply[1])), reply[1])


def _around(document: str, query: str) -> str:
    """A document type in front of the query goes in front of the whole."""
    prolog, end, element = query.rpartition("]>")
    return prolog + end + document.replace("@", element)


def _sru(name: str, scene: Scene, query: str) -> Answer:
    body = urlencode({"version": "1.2", "operation": "searchRetrieve", name: query})
    return _counted(request(scene, "/sru/maps", body, FORM), "numberOfRecords>")


def _soap(scene: Scene, query: str) -> Answer:
    asked = (
        '<searchRetrieveRequest xmlns="http://www.loc.gov/zing/srw/"><version>1.2</version><query>@</query>'
    )
    envelope = f'<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body>{asked}'
    document = _around(envelope + "</searchRetrieveRequest></Body></Envelope>", query)
    return _counted(request(scene, "/sru/maps", document), "numberOfRecords>")


_ADL_QUERY = "<ADL-query><collections><collection>maps</collection></collections>@</ADL-query>"


def _adl(scene: Scene, query: str) -> Answer:
    status, text = request(scene, "/adl/query", _around(_ADL_QUERY, query))
    if status != 200:
        return Answer(False, text)
    request(scene, f"/adl/results?op=wait&id={text.strip()}")
    status, text = request(scene, f"/adl/results?op=multiget&from=0&to=1&id={text.strip()}")
    return Answer("maps:" in text, text)


def _discovery(scene: Scene, query: str) -> Answer:
    status, text = request(scene, "/discovery", _around(_ADL_QUERY, query))
    return Answer(status == 200, text)


def _knf(scene: Scene, query: str) -> Answer:
    session = request(scene, "/knf/session", '(get-session-id () "test")')[1].split()[1]
    method = f"(start-query (session-id {session}) (maximum-results 1) (expression {query}))"
    return _counted(request(scene, "/knf/query", method), "total: ")


def _sdlip(document: str, scene: Scene, query: str) -> Answer:
    names = 'xmlns="DAV:" xmlns:dc="http://purl.org/metadata/dublin_core#"'
    body = _around(f"<searchrequest {names}>{document}</searchrequest>", query)
    return _counted(request(scene, "/sdlip", body), r"expectedTotal>\s*")


def _gazetteer(scene: Scene, query: str) -> Answer:
    names = 'xmlns="http://www.alexandria.ucsb.edu/gazetteer" xmlns:gml="http://www.opengis.net/gml"'
    document = (
        f"<gazetteer-service {names}><query-request><gazetteer-query>@</gazetteer-query></query-request>"
    )
    text = request(scene, "/gazetteer", _around(document + "</gazetteer-service>", query))[1]
    return Answer("Quillton" in text and "error>" not in text, text)


def _api(scene: Scene, query: str) -> Answer:
    return _counted(request(scene, f"/api/collections/maps/items?{query}"), r'"numberMatched":\s*')


def _web(scene: Scene, query: str) -> Answer:
    status, text = request(scene, f"/?collection=maps&{query}")
    return Answer(status == 200 and "/items/maps" in text, "\n".join(_faults(text)))


def _faults(page: str) -> list[str]:
    """A page repeats the query, which may be long."""
    return [
        page[found.start() : found.end() + 200] for found in re.finditer("exceeds|cross themselves", page)
    ]


def z3950(scene: Scene, message: bytes | m.Message, first: m.Message | None = None) -> Answer:
    """The reply to a message, after Init and perhaps another."""
    init = m.InitRequest(m.bits({0, 1, 2}), m.bits(set(range(22))), 1 << 20, 1 << 20)
    frames = ber.FrameReader(BOUNDS)
    with socket.create_connection(("127.0.0.1", scene.ports()[1])) as connection:
        for each in filter(None, (init, first, message)):
            with suppress(ConnectionError):
                connection.sendall(each if isinstance(each, bytes) else codec.encode(each))
            reply = next_message(connection, frames)
    return Answer(bool(getattr(reply, "hits", 0) or getattr(reply, "records", None)), repr(reply))


def rpn_search(query: str) -> m.SearchRequest:
    """The query's bytes are held as Latin-1, so that every language's is text."""
    tree = ber.element(b"\xa1", ber.element(b"\x06", oids.BIB_1) + query.encode("latin-1"))
    return m.SearchRequest(0, 1, 0, True, b"1", (b"maps",), tree)


def _rpn_term(text: str, *attributes: tuple[int, int]) -> str:
    encoded = tuple(codec.encode_part(m.Attribute(*each)) for each in attributes)
    return codec.encode_part(m.Operand(m.AttributedTerm(encoded, text.encode()))).decode("latin-1")


def _rpn_join(operator: str, operands: Sequence[str]) -> str:
    sign = codec.encode_part(m.Operator(both=b"") if operator == "and" else m.Operator(either=b""))
    return (
        "\xa1\x80" * (len(operands) - 1)
        + operands[0]
        + "".join(f"{each}{sign.decode('latin-1')}\0\0" for each in operands[1:])
    )


def _element(name: str, operands: Sequence[str]) -> str:
    return f"<{name}>{''.join(operands)}</{name}>"


def _adl_constraint(kind: str, bucket: str, operator: str, operand: str) -> str:
    return _element(
        f"{kind}-constraint", [f"<bucket>{bucket}</bucket><operator>{operator}</operator>", operand]
    )


def _adl_polygon(ring: Sequence[Vertex]) -> str:
    box = "<bounding-box><north>41</north><south>-41</south><east>41</east><west>-41</west></bounding-box>"
    vertices = [f"<vertex><latitude>{y}</latitude><longitude>{x}</longitude></vertex>" for x, y in ring]
    shape = _element("polygon", [box, _element("vertices", vertices)])
    return _adl_constraint("spatial", "geographic-locations", "overlaps", shape)


def _gml_polygon(ring: Sequence[Vertex]) -> str:
    inside = " ".join(f"{x},{y}" for x, y in ring)
    names = ("coordinates", "LinearRing", "outerBoundaryIs", "Polygon")
    shape = reduce(lambda text, name: _element(f"gml:{name}", [text]), names, inside)
    return f'<footprint-query operator="overlaps">{shape}</footprint-query>'


def _pairs(ring: Sequence[Vertex]) -> str:
    return " ".join(f"{y} {x}" for x, y in ring)


def _coords(ring: Sequence[Vertex]) -> str:
    return "".join(f"(coord {x} {y})" for x, y in ring)


def _cql(way: Way) -> Language:
    return Language(
        way,
        'dc.title any "{}"'.format,
        "bath.isbn={}".format,
        lambda operator, operands: "(" + f" {operator} ".join(operands) + ")",
        lambda ring: f'geo.bounds overlaps "{_pairs(ring)}"',
        'cql.anywhere="{}"'.format,
        "dc.description={0} prox/distance>{2} dc.description={1}".format,
    )


def _adl_xml(way: Way) -> Language:
    return Language(
        way,
        lambda text: _adl_constraint("textual", "titles", "contains-any-words", f"<text>{text}</text>"),
        lambda text: _adl_constraint(
            "identification", "identifiers", "matches", f"<identifier>{text}</identifier>"
        ),
        _element,
        _adl_polygon,
        is_xml=True,
    )


_ONE = "<limit><nresults>1</nresults></limit>"
_BASIC = "<basicsearch><select><allprop/></select><where>@</where>" + _ONE + "</basicsearch>"
SOAP = Language(_soap, lambda text: text, is_xml=True)
DISCOVERY = _adl_xml(_discovery)
LANGUAGES = {
    "RPN": Language(
        lambda scene, query: z3950(scene, rpn_search(query)),
        lambda text: _rpn_term(text, (1, 4), (4, 6)),
        lambda text: _rpn_term(text, (1, 7)),
        _rpn_join,
        lambda ring: _rpn_term(_pairs(ring), (1, 2060), (4, 201), (2, 7)),
        lambda text: _rpn_term(text.replace("*", "#"), (1, 1016), (5, 101)),
    ),
    "PQF": Language(
        lambda scene, query: _sru("x-pquery", scene, query),
        '@attr 1=4 @attr 4=6 "{}"'.format,
        "@attr 1=7 {}".format,
        lambda operator, operands: f"@{operator} " * (len(operands) - 1) + " ".join(operands),
        lambda ring: f'@attr 1=2060 @attr 4=201 @attr 2=7 "{_pairs(ring)}"',
        near="@prox 0 {2} 0 5 k 2 @attr 1=1016 {0} @attr 1=1016 {1}".format,
    ),
    "CQL": _cql(lambda scene, query: _sru("query", scene, query)),
    "CQL in SDLIP": _cql(lambda scene, query: _sdlip("<cql>@</cql>", scene, query.replace(">", "&gt;"))),
    "ADL XML": _adl_xml(_adl),
    "KNF": Language(
        _knf,
        '(title (contains-any-words "{}"))'.format,
        '(identifier (matches "{}"))'.format,
        lambda operator, operands: f"({operator} {' '.join(operands)})",
        lambda ring: f"(geographic-location (overlaps (polygon {_coords(ring)})))",
    ),
    "basicsearch": Language(
        lambda scene, query: _sdlip(_BASIC, scene, query),
        "<eq><prop><dc:Title/></prop><literal>{}</literal></eq>".format,
        "<eq><prop><dc:Identifier/></prop><literal>{}</literal></eq>".format,
        _element,
        masked=lambda text: (
            f"<like><prop><dc:Title/></prop><literal>{text.replace('*', '%')}</literal></like>"
        ),
        is_xml=True,
    ),
    "gazetteer": Language(
        _gazetteer,
        '<name-query operator="contains-any-words" text="quillton {}"/>'.format,
        '<code-query code="{}"/>'.format,
        _element,
        _gml_polygon,
        '<name-query operator="matches-pattern" text="{}"/>'.format,
        is_xml=True,
    ),
    "OGC API": Language(
        _api,
        lambda text: f"q={quote(text)}",
        "externalIds={}".format,
        lambda operator, operands: "externalIds=" + ",".join(each.partition("=")[2] for each in operands),
        masked=lambda text: f"q={quote(text)}",
    ),
    "web form": Language(
        _web,
        lambda text: f"bucket1=titles&op1=any&value1={quote(text)}",
        polygon=lambda ring: "polygon=" + ",".join(f"{x},{y}" for x, y in ring),
        masked=lambda text: f"q={quote(text)}",
    ),
}
