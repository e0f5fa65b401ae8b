"""Synthetic Aardvark records, varied from the real ones. `python -m benchmarks.synthetic COUNT FILE`"""

import math
import re
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

import msgspec

from benchmarks.measuring import SHARED
from core.buckets import Bucket
from core.footprints import Box, envelope
from core.items import Item
from core.values import Role
from core.vocabularies import Term
from crosswalks.formats import ReadOptions
from crosswalks.mapper import map_entry
from crosswalks.reading import read_paths
from crosswalks.records import MappedRecord

_REAL = ("data/aardvark", "data/marc/gpo-maps.utf8.mrc.gz")
_LONGEST_NOTE = 160
# A box wider than this, in degrees, is a country or more, and recurs as it is.
_WIDE = 40


class Model(NamedTuple):
    """What a synthetic record takes from one real one."""

    title: list[str]
    originators: list[str]
    subjects: list[str]
    note: str
    types: list[str]
    formats: list[str]
    box: Box | None
    year: int | None

    @classmethod
    def of(cls, item: Item) -> "Model":
        years = [each.begin.year for each in item.dates if each.begin and 1000 < each.begin.year < 2100]
        notes = item.data(Bucket.SUBJECT_TEXT, str, Role.ABSTRACT, Role.NOTE)
        return cls(
            item.title.split() or ["Untitled"],
            item.data(Bucket.ORIGINATORS, str)[:2],
            item.data(Bucket.ASSIGNED_TERMS, str)[:4],
            notes[0][:_LONGEST_NOTE].rpartition(" ")[0] if notes else "",
            [term.text for term in item.data(Bucket.TYPES, Term)[:1]],
            [term.text for term in item.data(Bucket.FORMATS, Term)[:1]],
            envelope(item.footprints) if item.footprints else None,
            years[0] if years else None,
        )


def real_models(every: int = 1) -> list[Model]:
    entries = read_paths([str(SHARED / path) for path in _REAL], ReadOptions(), print)
    mapped = (map_entry(entry) for at, entry in enumerate(entries) if at % every == 0)
    return [Model.of(each.as_item("")) for each in mapped if isinstance(each, MappedRecord)]


def records(models: list[Model], count: int, seed: int = 1) -> Iterator[dict[str, Any]]:
    random = Random(seed)
    words = [word for model in models for word in model.title if re.fullmatch(r"[^\W\d]{4,}", word)]
    for number in range(count):
        model = random.choice(models)
        title = list(model.title)
        title[random.randrange(len(title))] = random.choice(words)
        # Coined names keep the vocabulary growing, as that of a real library does.
        if random.random() < 0.3:
            title.insert(0, random.choice(words)[:4] + random.choice(words)[-4:].lower())
        record = {
            "id": f"synthetic-{number}",
            "dct_title_s": f"{' '.join(title)}, sheet {random.randint(1, 999)}",
            "dct_creator_sm": model.originators,
            "dct_subject_sm": model.subjects,
            "dct_description_sm": [f"Synthetic. {model.note}"],
            "gbl_resourceClass_sm": model.types,
            "dct_format_s": "".join(model.formats),
        }
        if model.box:
            record["locn_geometry"] = _geometry(random, moved(random, model.box))
        if model.year:
            record["dct_issued_s"] = _date(random, min(2026, model.year + random.randint(-10, 10)))
        yield record


def moved(random: Random, box: Box) -> Box:
    """A box of about that size, somewhere near."""
    if box.width > _WIDE:
        return box
    scale, reach = 2 ** random.uniform(-1, 1) / 2, max(0.5, box.width)
    x = box.west + box.width / 2 + random.gauss(0, reach)
    y = max(-89, min(89, (box.south + box.north) / 2 + random.gauss(0, reach / 2)))
    across, up = box.width * scale, (box.north - box.south) * scale
    edges = (x - across, max(-90, y - up), x + across, min(90, y + up))
    return Box.wrapped(*(round(edge, 5) for edge in edges))


def ring_in(random: Random, box: Box, corners: int) -> str:
    """An uneven polygon inside a box, as WKT."""
    x, y = (box.west + box.east) / 2, (box.south + box.north) / 2
    points = []
    for corner in range(corners):
        angle, reach = 2 * math.pi * corner / corners, random.uniform(0.3, 0.5)
        across, up = box.width * reach * math.cos(angle), (box.north - box.south) * reach * math.sin(angle)
        points.append(f"{x + across:.6f} {y + up:.6f}")
    return f"POLYGON(({', '.join([*points, points[0]])}))"


def _geometry(random: Random, box: Box) -> str:
    """One in a hundred has two boxes, and one in two hundred is a polygon."""
    chance = random.random()
    if chance < 0.015 and 0.001 < box.width < _WIDE and box.north > box.south + 0.001 and not box.crosses_180:
        if chance < 0.005:
            return ring_in(random, box, 6)
        if not (inset := moved(random, box)).crosses_180:
            rings = (
                f"(({w} {s}, {e} {s}, {e} {n}, {w} {n}, {w} {s}))" for w, s, e, n in map(_edges, (box, inset))
            )
            return f"MULTIPOLYGON({', '.join(rings)})"
    return f"ENVELOPE({box.west}, {box.east}, {box.north}, {box.south})"


def _edges(box: Box) -> tuple[float, float, float, float]:
    return box.west, box.south, box.east, box.north


def _date(random: Random, year: int) -> str:
    if random.random() < 0.7:
        return str(year)
    return f"{year}-{random.randint(1, 12):02}-{random.randint(1, 28):02}"


def write(path: Path, made: Iterable[dict[str, Any]]) -> None:
    encode = msgspec.json.Encoder().encode
    with path.open("wb") as file:
        file.writelines(encode(record) + b"\n" for record in made)


if __name__ == "__main__":
    write(Path(sys.argv[2]), records(real_models(), int(sys.argv[1])))
