"""Made-up records in each format, and pieces to fill them with."""

import json
import math
from collections.abc import Callable

from crosswalks.marc.iso2709 import assemble

LEADER = "00000nem a2200000   4500"
DC = 'xmlns:o="http://www.openarchives.org/OAI/2.0/oai_dc/" xmlns:d="http://purl.org/dc/elements/1.1/"'
_GNIS = "feature_id|feature_name|feature_class|state_name|prim_lat_dec|prim_long_dec\n"


def dc(title: str = "Map", more: str = "") -> str:
    return f"<o:dc {DC}><d:identifier>r</d:identifier><d:title>{title}</d:title>{more}</o:dc>"


def marcxml(title: str = "Map", more: str = "") -> str:
    return (
        f'<record xmlns="http://www.loc.gov/MARC21/slim"><leader>{LEADER}</leader>'
        f'<controlfield tag="001">r</controlfield>{field("245", a=title)}{more}</record>'
    )


def field(tag: str, **subfields: object) -> str:
    inside = "".join(f'<subfield code="{code}">{text}</subfield>' for code, text in subfields.items())
    return f'<datafield tag="{tag}" ind1=" " ind2=" ">{inside}</datafield>'


def fgdc(title: str = "Map", more: str = "") -> str:
    citation = f"<citation><citeinfo><title>{title}</title></citeinfo></citation>"
    return f"<metadata><idinfo>{citation}{more}</idinfo></metadata>"


def mods(title: str = "Map", more: str = "") -> str:
    own = f"<recordInfo><recordIdentifier>r</recordIdentifier></recordInfo><titleInfo><title>{title}</title>"
    return f'<mods xmlns="http://www.loc.gov/mods/v3">{own}</titleInfo>{more}</mods>'


def iso(title: str = "Map", more: str = "") -> str:
    citation = f"<citation><CI_Citation><title>{title}</title></CI_Citation></citation>"
    return (
        '<MD_Metadata xmlns="http://www.isotc211.org/2005/gmd"><fileIdentifier>r</fileIdentifier>'
        f"<identificationInfo><MD_DataIdentification>{citation}{more}</MD_DataIdentification>"
        "</identificationInfo></MD_Metadata>"
    )


def datacite(title: str = "Map", more: str = "") -> str:
    own = f"<identifier>r</identifier><titles><title>{title}</title></titles>"
    return f'<resource xmlns="http://datacite.org/schema/kernel-4">{own}{more}</resource>'


def lom(title: str = "Map") -> str:
    general = f"<general><title><string>{title}</string></title></general>"
    return f'<lom xmlns="http://ltsc.ieee.org/xsd/LOM">{general}</lom>'


def aardvark(title: str = "Map", **more: object) -> str:
    return json.dumps({"id": "r", "dct_title_s": title, "gbl_mdVersion_s": "Aardvark", **more})


def geojson(title: str = "Map", geometry: object = None) -> str:
    return json.dumps({"type": "Feature", "id": "r", "properties": {"title": title}, "geometry": geometry})


def marcjson(title: str) -> str:
    return json.dumps({"leader": LEADER, "fields": [{"245": {"subfields": [{"a": title}]}}]})


XML_FORMATS: dict[str, Callable[[str], str]] = {
    each.__name__: each for each in (dc, marcxml, fgdc, mods, iso, datacite, lom)
}
FORMATS: dict[str, Callable[[str], str]] = XML_FORMATS | {
    "aardvark": aardvark,
    "geojson": geojson,
    "marcjson": marcjson,
    "marc": lambda title: assemble(LEADER, ["245"], [b"00\x1faX"]).decode().replace("X", title),
    "mrk": lambda title: f"=LDR  {LEADER}\n=245  00$a{title}\n",
    "csv": lambda title: f"id,title\nr,{title}\n",
    "gnis": lambda title: f"{_GNIS}1|{title}|Stream|Ohio|39.7|-83.9\n",
    "geonames": lambda title: "".join(
        f"{n}\t{name}\tQ\t\t53.6\t-8.6\tH\tLK\tIE\t\tC\t10\t\t\t0\t\t30\tEurope/Dublin\t2010-08-14\n"
        for n, name in enumerate(("Quill", title), 1)
    ),
}


def words(size: int) -> str:
    return " ".join(f"w{n:06x}" for n in range(size // 8 + 1))[:size]


def times(count: int, make: Callable[[int], str], between: str = "") -> str:
    return between.join(map(make, range(count)))


def nested(depth: int, inside: str = "Map", tag: str = "b") -> str:
    return f"<{tag}>" * depth + inside + f"</{tag}>" * depth


def ring(count: int, step: int = 1, inner: float = 40) -> list[tuple[float, float]]:
    """A circle; a star that crosses itself if `step` is above 1; spikes if `inner` is small."""
    turns = ((2 * math.pi * n * step / count, inner if n % 2 else 40) for n in range(count))
    return [(round(size * math.cos(turn), 5), round(size * math.sin(turn), 5)) for turn, size in turns]


def star(count: int) -> list[tuple[float, float]]:
    """Each edge crosses nearly every other."""
    return ring(count | 1, count // 2)


def laughs(levels: int) -> str:
    """`&e;` is ten to that power of words."""
    lower = times(levels, lambda n: f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">')
    return f'<!DOCTYPE x [<!ENTITY e0 "ha ">{lower}<!ENTITY e "&e{levels};">]>'
