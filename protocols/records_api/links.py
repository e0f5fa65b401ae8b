"""The addresses of the API's resources, and of the pages that show them."""

from collections.abc import Sequence
from dataclasses import dataclass
from urllib.parse import quote, urlencode

Json = dict[str, object]

JSON, GEOJSON, HTML = "application/json", "application/geo+json", "text/html"
CATALOG, SCHEMA = "application/ogc-catalog+json", "application/schema+json"
OPENAPI = "application/vnd.oai.openapi+json;version=3.0"


@dataclass(frozen=True)
class Addresses:
    # Of `/` and of the landing page, without the slash.
    site: str
    api: str

    def collection(self, name: str) -> str:
        return f"{self.api}/collections/{escaped(name, ',')}"

    def item_page(self, identifier: str) -> str:
        return f"{self.site}/items/{escaped(identifier)}"


def escaped(text: str, safe: str = ":") -> str:
    return (
        text if text.isascii() and text.replace(safe, "").isalnum() else quote(text, safe, errors="replace")
    )


def with_query(address: str, pairs: Sequence[tuple[str, object]]) -> str:
    return f"{address}?{urlencode(pairs, safe=',:/')}" if pairs else address


def link(relation: str, media_type: str, address: str, title: str) -> Json:
    return {"rel": relation, "type": media_type, "href": address, "title": title}
