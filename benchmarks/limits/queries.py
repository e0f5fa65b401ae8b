"""Queries that are too large, too deep or too costly, in each language."""

from collections.abc import Callable, Iterator
from functools import reduce

from benchmarks.limits.languages import DISCOVERY, LANGUAGES, SOAP, Language, get, rpn_search, z3950
from benchmarks.limits.records import DEPTH, entity_cases
from benchmarks.limits.samples import nested, ring, star, times
from benchmarks.limits.scene import ISBN, Scene
from benchmarks.limits.trials import Answer, Case
from benchmarks.limits.ways import FORM, request
from core.limits import Limits
from protocols.z3950 import messages as m

_LIMITS = Limits()
_HUGE = "9" * 5_000


def _at_limit(name: str, language: Language, make: Callable[[int], str], key: str, most: int = 0) -> Case:
    most = most or getattr(_LIMITS, key)
    return Case(name, language.way, make, most, most + 1, f"limits.{key}", most // 10)


def _chains(name: str, language: Language) -> Iterator[Case]:
    identifier, join = language.identifier, language.join
    if not (identifier and join):
        return

    def isbns(count: int) -> list[str]:
        return [identifier(each) for each in (*(f"97800{n:07}0" for n in range(count - 1)), ISBN)]

    def in_pairs(count: int) -> str:
        return reduce(lambda left, right: join("or", (left, right)), isbns(count))

    def alternating(depth: int) -> str:
        leaf = identifier(ISBN)
        return reduce(lambda inner, n: join(("and", "or")[n % 2], (leaf, inner)), range(depth - 1), leaf)

    # Its identifier is the item's or one in the record, which makes two constraints under an OR.
    most, deepest = (
        (_LIMITS.query_constraints // 2, _LIMITS.query_depth - 1) if name == "basicsearch" else (0, 0)
    )
    yield _at_limit(
        f"{name}: ORed ISBNs", language, lambda n: join("or", isbns(n)), "query_constraints", most
    )
    if name != "OGC API":
        yield Case(f"{name}: ORed ISBNs, nested in pairs", language.way, in_pairs, 500)
        yield _at_limit(f"{name}: depth", language, alternating, "query_depth", deepest)
        yield Case(f"{name}: depth, far past", language.way, alternating, 0, 1_900, "limits.")


def _polygons(name: str, language: Language) -> Iterator[Case]:
    polygon, join, way = language.polygon, language.join, language.way
    if not polygon:
        return
    yield _at_limit(f"{name}: polygon", language, lambda n: polygon(ring(n)), "polygon_vertices")
    yield Case(
        f"{name}: crossings",
        way,
        lambda n: polygon(star(n)),
        0,
        9_999 if name == "CQL" else 999,
        "cross themselves",
    )
    if join and name == "CQL":
        # Its test takes quadratic time, which the limit on vertices keeps to about a second.
        yield Case(f"{name}: spikes", way, lambda n: polygon(ring(n, inner=15)), _LIMITS.polygon_vertices)
        yield Case(
            f"{name}: crossings, just under", way, lambda n: polygon(star(n)), 45, 47, "cross themselves"
        )
        yield Case(
            f"{name}: many polygons",
            way,
            lambda n: join("or", [polygon([(x, y), (x + 9, y), (x, y + 9)]) for x, y in ring(n)]),
            usual=100,
        )
        yield Case(
            f"{name}: many crossed polygons",
            way,
            lambda n: join("or", [polygon(star(9))] * n),
            2,
            50,
            "cross",
        )


def _words(name: str, language: Language) -> Iterator[Case]:
    way, masked, near = language.way, language.masked, language.near
    # The gazetteer's own word comes first.
    own = name == "gazetteer"

    def listed(count: int) -> str:
        return language.words("harbour " + times(count - 1 - own, "x{}".format, " "))

    any_will_do = name in ("CQL", "CQL in SDLIP", "ADL XML", "KNF", "gazetteer", "web form")
    most = _LIMITS.query_words
    yield Case(f"{name}: words", way, listed, most * any_will_do, most + 1, "limits.query_words", most // 10)
    size = _LIMITS.request_bytes
    yield Case(f"{name}: request size", way, lambda n: language.words("x" * n), 0, size, "request_bytes")
    if masked:
        yield Case(f"{name}: wildcards in a word", way, lambda n: masked("*a?" * n), usual=20)
        yield Case(
            f"{name}: words with wildcards", way, lambda n: masked(times(n, "*{}*".format, " ")), usual=8
        )
        if name != "gazetteer":
            many = times(500, "*{}*".format, " ")
            yield Case(f"{name}: many wildcards", way, lambda n: masked(many), 0, 1, "limits.query_words")
        yield Case(f"{name}: a long word with a wildcard", way, lambda n: masked("a" * n + "*b"), usual=5_000)
    if near:
        yield Case(f"{name}: distance", way, lambda n: near("the", "sea", n), 2)
        yield Case(f"{name}: a huge distance", way, lambda n: near("the", "sea", 10**n - 1), usual=30)


def _xml(name: str, language: Language) -> Iterator[Case]:
    yield from entity_cases(name, language.way, language.words)
    yield Case(f"{name}: XML depth", language.way, nested, 0, DEPTH, "limits.xml_depth")


def _asked(scene: Scene, path: str) -> Answer:
    """Any answer will do that is not a fault of the server, or much text."""
    status, text = request(scene, path)
    return Answer(status < 500 and len(text) < 2_000_000, text)


def _numbers() -> Iterator[Case]:
    sru, api = "/sru/maps?version=1.2&", "/api/collections/maps/items?"
    paths = {
        "SRU": [
            *(f"{sru}query=harbour&{each}=@" for each in ("startRecord", "maximumRecords", "resultSetTTL")),
            *(f"{sru}scanClause=dc.title=a&{each}=@" for each in ("maximumTerms", "responsePosition")),
            *(f"/sru/maps?query=harbour&{each}" for each in ("facetLimit=@", "facetLimit=5&facetStart=@")),
            *(f"{sru}query={each}" for each in ("dc.date>@", "geo.scale>@", "cql.resultSetId=@")),
        ],
        "OGC API": [f"{api}{each}" for each in ("limit=@", "offset=@", "datetime=@", "bbox=@,0,1,1")],
        "ADL": [f"/adl/results?{each}" for each in ("id=@&op=status", "id=1&op=multiget&from=0&to=@")],
        "web": ["/?page=@&q=harbour", "/?from=@", "/map?width=@&height=@", "/search/places?q=a&limit=@"],
        "thesaurus": ["/thesaurus/feature-types/get-narrower?starting-term=&format=term&max-levels=@"],
        "OAI-PMH": [
            "/oai?verb=ListRecords&resumptionToken=@",
            "/oai?verb=ListRecords&metadataPrefix=oai_dc&from=@",
        ],
    }

    def with_each(scene: Scene, templates: list[str]) -> Answer:
        for path in (each.replace("@", n) for each in templates for n in (str(2**31), str(2**63), _HUGE)):
            if not (answer := _asked(scene, path)).works:
                return Answer(False, f"{path[:200]}: {answer.text}")
        return Answer(True, "")

    for name, templates in paths.items():
        yield Case(f"{name}: huge numbers", with_each, lambda n, templates=templates: templates, 1)
    found = rpn_search(LANGUAGES["RPN"].words("harbour"))
    yield Case(
        "Z39.50: a huge start",
        lambda scene, message: z3950(scene, message, found),
        lambda n: m.PresentRequest(b"1", n, 1),
        *(400, 2**63 - 1, "number=13"),
    )
    page = _LIMITS.page_records
    scan = f"{sru}scanClause=dc.title=a&maximumTerms={{}}".format
    yield Case("SRU: terms in a scan", get, scan, page, page + 1, "limits.page_records")


def _others() -> Iterator[Case]:
    depth = "limits.ber_depth"
    rpn = LANGUAGES["RPN"]
    assert rpn.join and rpn.identifier
    join, term = rpn.join, rpn.identifier(ISBN)
    yield Case(
        "Z39.50: BER depth", rpn.way, lambda n: join("or", [term] * n), 90, 100, depth, 0, {"ber_depth": 100}
    )
    yield Case(
        "Z39.50: BER depth, far past", z3950, lambda n: b"\xb6\x80" + b"\xa1\x80" * n, 0, 100_000, depth
    )
    yield Case(
        "Z39.50: stated size", z3950, lambda n: b"\xb6\x88" + n.to_bytes(8), 0, 2**62, "limits.request_bytes"
    )
    cql, knf = LANGUAGES["CQL"], LANGUAGES["KNF"]
    yield Case(
        "CQL: parentheses", cql.way, lambda n: "(" * n + "harbour" + ")" * n, 1_000, 100_000, "limits."
    )
    yield Case("KNF: parentheses", knf.way, lambda n: "(or " * n, 0, 100_000, "limits.")
    yield Case(
        "CQL: named places",
        cql.way,
        lambda n: times(n, 'geo.namedPlace="Quillton{}"'.format, " or ").replace("Quillton0", "Quillton"),
        *(1, _LIMITS.query_places + 1, "limits.query_places"),
    )
    yield Case(
        "thesaurus: a long text",
        _asked,
        lambda n: (
            "/thesaurus/feature-types/query?operator=contains-any-words&fuzzy=true&format=term&text="
            + "ab" * n
        ),
        usual=20_000,
    )
    yield Case("web form: a long place name", _asked, lambda n: "/?place=" + "ab," * n, usual=10_000)
    yield Case(
        "web form: many lines",
        _asked,
        lambda n: "/?" + times(n, "bucket{0}=titles&value{0}=a&".format),
        usual=9,
    )
    yield Case(
        "form: parameters",
        lambda scene, body: Answer(False, request(scene, "/sru", body, FORM)[1]),
        lambda n: "x-a=1&" * n,
        *(0, 100_000, "parameters"),
    )


def _cases() -> Iterator[Case]:
    for name, language in LANGUAGES.items():
        yield from _chains(name, language)
        yield from _polygons(name, language)
        yield from _words(name, language)
    for name, language in (LANGUAGES | {"SOAP": SOAP, "discovery": DISCOVERY}).items():
        if language.is_xml:
            yield from _xml(name, language)
    yield from _polygons("discovery", DISCOVERY)
    yield from _numbers()
    yield from _others()


CASES = list(_cases())
