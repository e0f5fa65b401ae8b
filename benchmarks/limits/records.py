"""Records that are too large, too deep or too full, in each format and by each way in."""

import gzip
from collections.abc import Callable, Iterator
from functools import partial

from benchmarks.limits import ways
from benchmarks.limits.samples import (
    DC,
    FORMATS,
    LEADER,
    XML_FORMATS,
    aardvark,
    dc,
    fgdc,
    field,
    geojson,
    laughs,
    lom,
    marcxml,
    nested,
    ring,
    star,
    times,
    words,
)
from benchmarks.limits.trials import Case, Way
from benchmarks.limits.ways import FAR, PRIVATE, loaded, loaded_and_shown
from core.limits import MIB, Limits

DEPTH = Limits().xml_depth
_SMALL = {"record_bytes": 8_000}
_TURTLE = "@prefix s: <http://www.w3.org/2004/02/skos/core#> . @prefix : <urn:x:> .\n"


def entity_cases(where: str, way: Way, document: Callable[[str], str]) -> Iterator[Case]:
    """`document` puts a text into XML. A way fails by itself if anything is fetched."""
    outside = (
        f'<!DOCTYPE x SYSTEM "{FAR}/fetched" [<!ENTITY e SYSTEM "{FAR}/fetched">'
        f'<!ENTITY f SYSTEM "{PRIVATE}">]>'
    )
    # A harvested page is mended if it does not parse, and its entities are then plain text.
    bomb = "& was read as text" if way is ways.harvested else "entities expand"
    prologs = {
        "nested entities": (laughs(9) + document("&e;"), bomb),
        "a long entity, often": (
            f'<!DOCTYPE x [<!ENTITY e "{words(20_000)}">]>' + document("&e;" * 20_000),
            bomb,
        ),
        "external entities": (outside + document("&e;&f;"), ""),
    }
    for name, (text, says) in prologs.items():
        yield Case(f"{where}: {name}", way, partial(_same, text), past=1, says=says, may_be_mended=True)


def _same(text: str, size: int) -> str:
    return text


def _sized(record: Callable[[str], str], size: int) -> str:
    return record(words(size - len(record(""))))


def _sizes() -> Iterator[Case]:
    for name, record in FORMATS.items():
        make = partial(_sized, record)
        yield Case(
            f"{name} file: record size", loaded, make, 7_900, 8_200, "limits.record_bytes", 100_000, _SMALL
        )
    for name in ("dc", "aardvark", "marc", "mrk", "csv", "gnis"):

        def endless(size: int, name: str = name) -> bytes:
            before, after = FORMATS[name]("@").encode().split(b"@")
            return gzip.compress(before) + gzip.compress(b"x" * MIB, 1) * size + gzip.compress(after)

        limits = {"record_bytes": MIB}
        yield Case(
            f"{name} file: an endless record", loaded, endless, 0, 20, "limits.record_bytes", 8, limits
        )
    # More than libxml2 takes in one text unless it is told to.
    picture = "<Binary>" + "A" * MIB + "</Binary>"
    yield Case(
        "fgdc file: a picture", loaded, lambda n: fgdc("Map", picture.replace("A" * MIB, "A" * n * MIB)), 11
    )


def _by_every_way() -> Iterator[Case]:
    every = {
        "file": loaded,
        "upload": ways.uploaded,
        "harvest": ways.harvested,
        "SRU target": ways.from_sru_target,
        "Z39.50 target": ways.from_z3950_target,
    }
    for where, way in every.items():
        yield from entity_cases(where, way, dc)
        deep = "limits.xml_depth"
        yield Case(f"{where}: XML depth", way, lambda n: dc(nested(n - 2)), DEPTH, DEPTH + 1, deep, 100)
        yield Case(f"{where}: XML depth, far past", way, lambda n: dc(nested(n)), 0, 100_000, deep)
        if way is not loaded:
            make = partial(_sized, dc)
            yield Case(
                f"{where}: record size", way, make, 7_500, 8_200, "limits.record_bytes", 50_000, _SMALL
            )
    bomb = gzip.compress(b" " * MIB, 1)
    targets = every | {"SDLIP target": ways.from_sdlip_target, "peer": ways.from_peer}
    for where in ("harvest", "SRU target", "SDLIP target", "peer"):
        key = "response_bytes" if where == "harvest" else "record_bytes"
        yield Case(f"{where}: reply size", targets[where], lambda n: b" " * n, 0, MIB + 1, key, 0, {key: MIB})
        yield Case(f"{where}: gzip bomb", targets[where], lambda n: bomb * n, 0, 2_000, key)
    for where in ("SDLIP target", "peer"):
        yield from entity_cases(where, targets[where], lambda text: f"<a>{text}</a>")
        yield Case(f"{where}: XML depth", targets[where], nested, 0, 100_000, "limits.xml_depth")
    z3950 = ways.from_z3950_target
    yield Case("Z39.50 target: BER depth", z3950, lambda n: b"\xb7\x80" + b"\xa1\x80" * n, 0, 100, "100 deep")
    yield Case(
        "Z39.50 target: stated size", z3950, lambda n: b"\xb7\x88" + n.to_bytes(8), 0, 2**62, "record_bytes"
    )
    yield Case(
        "upload: size", ways.uploaded, lambda n: dc().ljust(n), MIB - 300, MIB + 1, "limits.request_bytes"
    )
    yield Case(
        "upload: records",
        ways.uploaded,
        lambda n: "id,title\n" + times(n, "{},Map\n".format),
        *(20, 21, "limits.personal_items", 200, {"personal_items": 20}),
    )


def _xml() -> Iterator[Case]:
    for name, record in XML_FORMATS.items():
        way = loaded if record in (fgdc, lom) else loaded_and_shown
        make = partial(lambda record, n: record(nested(n)), record)
        yield Case(f"{name} file: XML depth", way, make, DEPTH - 8, DEPTH, "limits.xml_depth")
    low = {"xml_depth": 40}
    yield Case("file: XML depth, lowered", loaded, lambda n: fgdc(nested(n - 5)), 40, 41, "xml_depth", 0, low)
    yield Case(
        "file: XML depth around records", loaded, lambda n: nested(n, dc()), DEPTH, DEPTH + 1, "xml_depth"
    )
    many = "limits.unpacked_ratio"
    yield Case(
        "file: entities in each record",
        loaded,
        lambda n: (
            f'<!DOCTYPE x [<!ENTITY f "{"x" * 900}"><!ENTITY e "{"&f;" * 900}">]><a {DC}>'
            + "<o:dc><d:title>Map</d:title><b>&e;</b></o:dc>" * n
            + "</a>"
        ),
        *(1, 10_000, many),
    )
    yield Case(
        "file: a bomb in each record",
        loaded,
        lambda n: f"{laughs(9)}<a>{dc('&e;') * n}</a>",
        0,
        50,
        "entities",
    )
    shapes: dict[str, tuple[int, Callable[[int], str]]] = {
        "one long attribute": (200_000, lambda n: dc(more=f'<b c="{"x" * n}"/>')),
        "many attributes": (5_000, lambda n: dc(more="<b" + times(n, ' c{}=""'.format) + "/>")),
        "many namespaces": (2_000, lambda n: dc(more="<b" + times(n, ' xmlns:c{0}="u:{0}"'.format) + "/>")),
        "many namespaces around many records": (
            200,
            lambda n: "<a" + times(10 * n, ' xmlns:c{0}="u:{0}"'.format) + f">{dc() * n}</a>",
        ),
        "many undeclared prefixes": (2_000, lambda n: dc(more=times(n, "<c{}:b/>".format))),
        "start tags without end": (100, lambda n: "<a>" + dc()[:-7] * n),
        "records of no format, nested": (30, lambda n: nested(n, "<b/>" * 20 * n, "metadata")),
        "comments without end": (20_000, lambda n: dc(more="<!--" * n)),
        "instructions without end": (20_000, lambda n: dc(more="<?x " * n)),
        "document types without end": (5_000, lambda n: "<a>" + "<!DOCTYPE x [] " * n),
        "bare < and &": (10_000, lambda n: dc("< &a" * n)),
        "stray end tags": (500, lambda n: "<a>" * 1_000 + "</b>" * n),
    }
    for name, (usual, make) in shapes.items():
        yield Case(f"XML file: {name}", loaded, make, usual=usual)


def _json_and_tables() -> Iterator[Case]:
    def deep(depth: int) -> str:
        return aardvark(x="@").replace('"@"', "[" * depth + "]" * depth)

    yield Case("JSON file: depth", loaded_and_shown, deep, 200, 100_000, "nested too deeply")
    yield Case("upload: JSON depth", ways.uploaded, deep, 200, 100_000, "nested too deeply")
    shapes: dict[str, tuple[int, Callable[[int], str]]] = {
        "JSON file: brackets without end": (20_000, lambda n: '{"a":' * n),
        "JSON file: lines without end": (2_000, lambda n: aardvark() + "\n" + '{"a":[\n' * n),
        "JSON file: many small values": (5_000, lambda n: "[" + "{}," * n + aardvark() + "]"),
        "JSON file: commas and spaces": (20_000, lambda n: aardvark()[:-1] + "," + " " * n + ",x}"),
        "JSON file: a long number": (20_000, lambda n: aardvark(x="@").replace('"@"', "9" * n)),
        "csv file: many columns": (200, lambda n: "title" + ",note" * n + "\nMap" + ",x" * n + "\n"),
        "csv file: many named columns": (200, lambda n: f"title{times(n, ',c{}'.format)}\nMap{',x' * n}\n"),
        "csv file: quotes without end": (500, lambda n: "id,title\n" + 'r","x\n' * n),
        "marc file: leaders without end": (2_000, lambda n: FORMATS["marc"]("X") + LEADER * n),
    }
    for name, (usual, make) in shapes.items():
        yield Case(name, loaded, make, usual=usual)


def _full_records() -> Iterator[Case]:
    def box(n: int) -> str:
        return field("034", d=n / 1_000, e=n / 1_000 + 1, f=n % 80 + 1, g=n % 80)

    def drawn(kind: str, coordinates: object) -> str:
        return geojson(geometry={"type": kind, "coordinates": coordinates})

    def holes(count: int) -> str:
        inside = [
            [(-n / count, -n / count), (n / count, -n / count), (0, n / count)] for n in range(1, count)
        ]
        return drawn("Polygon", [ring(8), *inside])

    shapes: dict[str, tuple[int, Callable[[int], str]]] = {
        "subjects": (500, lambda n: dc(more=times(n, "<d:subject>s{}</d:subject>".format))),
        "creators": (500, lambda n: dc(more=times(n, "<d:creator>c{}</d:creator>".format))),
        "links": (500, lambda n: dc(more=times(n, "<d:relation>https://example.org/{}</d:relation>".format))),
        "dates": (
            500,
            lambda n: dc(more=times(n, lambda k: f"<d:date>{1000 + k // 9}-0{k % 9 + 1}</d:date>")),
        ),
        "MARC notes": (200, lambda n: marcxml(more=times(n, lambda k: field("500", a=k)))),
        "MARC places": (100, lambda n: marcxml(more=times(n, lambda k: field("651", a=f"p{k}", z=k)))),
        "MARC boxes": (200, lambda n: marcxml(more=times(n, box))),
        "MARC statements of scale": (
            100,
            lambda n: marcxml(
                more=times(n, lambda k: box(k) + field("255", a=f"1:{k + 1}000", c="(W 1--E 2/N 4--N 3)"))
            ),
        ),
        "points": (500, lambda n: drawn("MultiPoint", ring(n))),
        "polygon vertices": (2_000, lambda n: drawn("Polygon", [ring(n)])),
        "polygons": (
            200,
            lambda n: drawn("MultiPolygon", [[[(x, y), (x + 1, y), (x, y + 1)]] for x, y in ring(n)]),
        ),
        "crossings of a polygon": (1_000, lambda n: drawn("Polygon", [star(n)])),
        "crossings of a line": (1_000, lambda n: drawn("LineString", star(n))),
        "holes within holes": (300, holes),
    }
    for name, (usual, make) in shapes.items():
        most = 100 if "crossings" in name or "holes" in name else 0
        yield Case(f"record: many {name}", loaded_and_shown, make, most, usual=usual)
    yield Case(
        "record: crossings in WKT",
        loaded_and_shown,
        lambda n: aardvark(
            locn_geometry=f"POLYGON(({','.join(f'{x} {y}' for x, y in [*star(n), star(n)[0]])}))"
        ),
        most=1_000,
    )
    yield Case(
        "record: a huge range of years",
        loaded_and_shown,
        lambda n: dc(more=f"<d:date>1/{'9' * n}</d:date>"),
        5_000,
    )


def _settings() -> Iterator[Case]:
    def lists(depth: int) -> str:
        return "a = " + "[" * depth + "]" * depth

    def rdf(label: str) -> str:
        return (
            '<r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="http://www.w3.org/2004/02/skos/core#">'
            f'<Concept r:about="urn:x:a"><prefLabel>{label}</prefLabel></Concept></r:RDF>'
        )

    def chain(count: int) -> str:
        return _TURTLE + times(
            count, lambda n: f':c{n + 1} a s:Concept; s:prefLabel "t{n}"; s:broader :c{n} .\n'
        )

    yield Case("configuration: TOML depth", ways.configured, lists, 0, 100_000, "not valid TOML")
    yield Case("mapping file: TOML depth", ways.as_mapping, lists, 0, 100_000, "not valid TOML")
    yield from entity_cases("SKOS", ways.as_vocabulary, rdf)
    yield Case("SKOS: XML depth", ways.as_vocabulary, lambda n: rdf(nested(n)), 0, 100_000, "nesting")
    yield Case(
        "SKOS: Turtle depth",
        ways.as_vocabulary,
        lambda n: _TURTLE + ":a :b " + "[ :b " * n,
        0,
        50_000,
        "Turtle",
    )
    yield Case("SKOS: levels of terms", ways.as_vocabulary, chain, 100, 102, "100")
    yield Case(
        "SKOS: terms with one label",
        ways.as_vocabulary,
        lambda n: _TURTLE + '[] a s:Concept; s:prefLabel "t" .\n' * n,
        usual=500,
    )


CASES = [*_sizes(), *_by_every_way(), *_xml(), *_json_and_tables(), *_full_records(), *_settings()]
