"""What stands for the source record of an item in a database: its mapped cells, as a spreadsheet row."""

import msgspec

from core.footprints import Box, Polygon, Polyline
from core.identifiers import Identifier
from core.items import Source
from core.values import Data, Description, Quantity, Relationship
from core.vocabularies import Term
from crosswalks.shapes import decimal, envelope_text, wkt
from crosswalks.spreadsheets.rows import NAME, Row


def source_of(description: Description) -> Source:
    """Columns that the mapping does not name are never read, since they may be private."""
    cells: dict[str, list[str]] = {}
    for value in description.values:
        cells.setdefault(value.field.removeprefix("sql:"), []).append(_text(value.data))
    for link in description.links:
        cells.setdefault(link.kind, []).append(link.url)
    return Source(NAME, msgspec.json.encode(Row({name: " | ".join(texts) for name, texts in cells.items()})))


def _text(data: Data) -> str:
    if isinstance(data, str):
        return data
    match data:
        case Box():
            return envelope_text(data)
        case Polygon() | Polyline():
            return wkt([data])
        case Term(text) | Identifier(text) | Relationship(_, text):
            return text
        case Quantity(number, unit):
            return f"{decimal(number)} {unit}".strip()
    return str(data)
