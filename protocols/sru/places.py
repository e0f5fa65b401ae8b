"""The part of a reply that says what each place name in the query was taken to mean."""

from collections.abc import Mapping

from lxml import etree

from core.gazetteer import Place, Resolution
from crosswalks.xmltools import Element, add

NAMESPACE = "urn:x-adl-gateway:sru:places"


def places_used(places: Mapping[str, Resolution]) -> str:
    if not places:
        return ""
    root = etree.Element(f"{{{NAMESPACE}}}places", nsmap={"pl": NAMESPACE})
    for name, found in places.items():
        attributes = {"name": name, "ambiguous": str(found.is_ambiguous).lower()}
        element = add(root, f"{{{NAMESPACE}}}place", None, attributes)
        _add_place(element, "used", found.place)
        for other in found.others:
            _add_place(element, "other", other)
    return etree.tostring(root, encoding="unicode")


def _add_place(parent: Element, tag: str, place: Place) -> None:
    box = place.region
    edges = " ".join(f"{edge:.10g}" for edge in (box.west, box.south, box.east, box.north))
    add(parent, f"{{{NAMESPACE}}}{tag}", place.display_name, {"id": place.identifier, "wsen": edges})
