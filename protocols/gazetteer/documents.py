"""The replies. `gazetteer-service.xsd` describes them."""

from collections.abc import Iterable, Iterator, Mapping

from core.buckets import Bucket
from core.dates import DateRange
from core.footprints import Box, Footprint, Polygon, Ring, envelope
from core.gazetteer import entries
from core.gazetteer.built_in import built_in
from core.gazetteer.places import Place
from core.identifiers import Identifier
from core.items import Item
from core.values import Quantity, Relationship, Role, Value
from core.vocabularies import Term
from crosswalks.xmltools import DECLARATION, escape
from protocols.gazetteer.queries import FOOTPRINT_OPERATORS, NAME_OPERATORS, QUERY_TYPES, SOURCE_THESAURI

NAMESPACE = "http://www.alexandria.ucsb.edu/gazetteer"
FORMATS = ("standard", "extended")
THESAURUS = "ADL Feature Type Thesaurus"
# gvSIG goes by these prefixes, not by the namespaces.
HEAD = (
    f'{DECLARATION.decode()}<gazetteer-service xmlns="{NAMESPACE}" xmlns:gml="http://www.opengis.net/gml" '
    'xmlns:xlink="http://www.w3.org/1999/xlink" version="1.2">'
)
TAIL = "</gazetteer-service>\n"
_SCHEMES = ("GNIS", "GeoNames", "FIPS", "ISO 3166", entries.AREA)

Attributes = Mapping[str, str]


def node(tag: str, inside: Iterable[str] = (), attributes: Attributes | None = None) -> str:
    """Attributes with an empty value are left out."""
    given = (attributes or {}).items()
    written = "".join(
        f' {name}="{escape(value).replace(chr(34), "&quot;")}"' for name, value in given if value
    )
    return f"<{tag}{written}>{''.join(inside)}</{tag}>"


def leaf(tag: str, text: object, attributes: Attributes | None = None) -> str:
    return node(tag, [escape(str(text))], attributes)


def error(code: str, description: str) -> str:
    return node("error", [leaf("code", code), leaf("description", description)])


def capabilities(name: str, description: str, thesaurus_url: str, most: int) -> str:
    def flags(tag: str, names: Iterable[str]) -> str:
        return node(tag, (), dict.fromkeys(names, "true"))

    thesauri = [node("thesaurus", (), {"name": THESAURUS, "xlink:href": thesaurus_url})]
    thesauri += [node("thesaurus", (), {"name": each}) for each in SOURCE_THESAURI]
    return node(
        "gazetteer-capabilities",
        [
            leaf("name", name),
            leaf("description", description),
            node("code-schemes", (node("scheme", (), {"name": each}) for each in _SCHEMES)),
            node("thesauri", thesauri),
            node("relationships", [node("relationship", (), {"name": entries.PART_OF})]),
            flags("services", ("get-capabilities", "query", "download")),
            leaf("maximum-query-results", most),
            flags("report-formats", FORMATS),
            flags("query-types", QUERY_TYPES),
            flags("name-query-operators", NAME_OPERATORS),
            flags("footprint-query-operators", FOOTPRINT_OPERATORS),
            flags("footprint-query-operands", ("box", "polygon", "identifier")),
        ],
        {"version": "1.2"},
    )


def targets_of(item: Item) -> list[str]:
    return [each.target.partition(":")[2] for each in item.data(Bucket.RELATIONS, Relationship)]


def report(item: Item, format: str, target_names: Mapping[str, str]) -> str:
    """An extended report is the standard one, with the source of each part and with more parts."""
    place, is_extended = Place.of(item), format == "extended"
    by_bucket: dict[str, list[Value]] = {}
    for value in item.values:
        by_bucket.setdefault(value.bucket, []).append(value)

    def each(*buckets: str) -> Iterator[tuple[object, dict[str, str]]]:
        for bucket in buckets:
            for value in by_bucket.get(bucket, ()):
                yield value.data, {"source": value.field} if is_extended else {}

    def of_names(bucket: str) -> dict[str, str]:
        return {data.text: data.namespace for data, _ in each(bucket) if isinstance(data, Identifier)}

    statuses, languages = of_names(entries.NAME_STATUSES), of_names(entries.NAME_LANGUAGES)
    names = [
        leaf(
            "name",
            data,
            {
                "primary": _flag(not n),
                "status": statuses.get(str(data), entries.CURRENT),
                "xml:lang": languages.get(str(data), ""),
            }
            | source,
        )
        for n, (data, source) in enumerate(each(Bucket.TITLES))
    ]
    codes = [
        leaf("code", data.text, {"scheme": data.namespace} | source)
        for data, source in each(Bucket.IDENTIFIERS)
        if isinstance(data, Identifier)
    ]
    footprints = [
        node("footprint", [_geometry(data)], {"primary": _flag(not n)} | source)
        for n, (data, source) in enumerate(each(Bucket.LOCATIONS))
        if isinstance(data, Footprint)
    ]
    classes = [
        leaf(
            "class",
            data.text,
            {
                "thesaurus": data.vocabulary if data.vocabulary in SOURCE_THESAURI else THESAURUS,
                "primary": _flag(not n),
            }
            | source,
        )
        for n, (data, source) in enumerate(each(Bucket.FEATURE_TYPES, entries.SOURCE_CLASSES))
        if isinstance(data, Term)
    ]
    relationships = [
        node(
            "relationship",
            (),
            {
                "relation": data.relation,
                "target-name": target_names.get(target, target),
                "target-identifier": target,
            }
            | source,
        )
        for data, source in each(Bucket.RELATIONS)
        if isinstance(data, Relationship) and (target := data.target.partition(":")[2])
    ]
    parts = [
        leaf("identifier", item.local_id),
        node("codes", codes),
        leaf("place-status", place.status),
        leaf("display-name", place.display_name),
        node("names", names),
        _bounding_box(place),
        node("footprints", footprints),
        node("classes", classes),
        node("relationships", relationships),
    ]
    if is_extended:
        parts += _further(item)
    return node(f"gazetteer-{format}-report", parts) + "\n"


def _further(item: Item) -> list[str]:
    dates, measures, notes = [], [], []
    for value in item.values:
        data, source = value.data, {"source": value.field}
        if isinstance(data, DateRange):
            about = "entry" if value.role == Role.PUBLISHED else "place"
            dates.append(
                node(
                    "date",
                    (),
                    {"of": about, "begin": str(data.begin or ""), "end": str(data.end or "")} | source,
                )
            )
        elif isinstance(data, Quantity):
            measures.append(
                leaf("measure", f"{data.number:.15g}", {"name": value.bucket, "unit": data.unit} | source)
            )
        elif value.bucket == Bucket.SUBJECT_TEXT:
            notes.append(leaf("note", data, source))
    return [node("dates", dates), node("measures", measures), node("notes", notes)]


def _flag(value: bool) -> str:
    return "true" if value else "false"


def _bounding_box(place: Place) -> str:
    """gvSIG fails on a report without one, so an entry with no location has that of the area it is in."""
    around = (area for code in place.parents if (area := built_in().identified(code)))
    footprints = place.footprints or next((each.footprints for each in around), ())
    return node("bounding-box", _corners(envelope(footprints))) if footprints else ""


def _coord(longitude: float, latitude: float) -> str:
    return f"<gml:coord><gml:X>{longitude:.12g}</gml:X><gml:Y>{latitude:.12g}</gml:Y></gml:coord>"


def _corners(box: Box) -> list[str]:
    return [_coord(box.west, box.south), _coord(box.east, box.north)]


def _coordinates(vertices: Ring) -> str:
    return leaf("gml:coordinates", " ".join(f"{x:.12g},{y:.12g}" for x, y in vertices))


def _geometry(footprint: Footprint) -> str:
    if isinstance(footprint, Box):
        return (
            node("gml:Point", _corners(footprint)[:1])
            if footprint.is_point
            else node("gml:Box", _corners(footprint))
        )
    if not isinstance(footprint, Polygon):
        return node("gml:LineString", [_coordinates(footprint.vertices)])
    rings = [("outer", footprint.ring), *(("inner", hole) for hole in footprint.holes)]
    return node(
        "gml:Polygon",
        (
            node(f"gml:{side}BoundaryIs", [node("gml:LinearRing", [_coordinates((*ring, ring[0]))])])
            for side, ring in rings
        ),
    )
