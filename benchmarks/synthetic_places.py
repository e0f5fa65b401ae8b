"""Made-up gazetteer entries, in the layouts of GeoNames and GNIS.

Each takes its class from a real entry and lies near a real city. A third have a real name, so that common
names grow commoner; the other names are halves of two real ones. Their identifiers begin at `FIRST_ID`.
"""

import gzip
import random
from collections.abc import Iterator
from pathlib import Path
from tarfile import open as open_tar

from benchmarks.measuring import SHARED

REAL = SHARED / "data" / "gazetteer"
FIRST_ID = 900_000_000
_GNIS_HEADER = (
    "feature_id|feature_name|feature_class|state_numeric|prim_lat_dec|prim_long_dec"
    "|source_lat_dec|source_long_dec"
)
_NAMES_IN_AN_ENTRY = (1, 1, 1, 2, 2, 3, 4, 5, 6, 8)
# One entry in ten is a stream with two points, as about a fifth of GNIS is.
_STREAMS = 0.1


def real_geonames(name: str) -> list[list[str]]:
    with gzip.open(REAL / f"geonames-{name}.txt.gz", "rt", encoding="utf-8") as lines:
        return [line.rstrip("\n").split("\t") for line in lines]


def real_gnis() -> Iterator[list[str]]:
    with open_tar(REAL / "gnis-domestic-names.tar.gz") as archive:
        for member in archive:
            if file := archive.extractfile(member):
                yield from (line.split("|") for line in file.read().decode("utf-8-sig").splitlines()[1:])


class Inventor:
    def __init__(self) -> None:
        self.cities = real_geonames("cities15000")
        self._models = real_geonames("ireland") + real_geonames("singapore")
        self._gnis = list(real_gnis())
        written = [row[1] for row in (*self.cities, *self._models, *self._gnis)]
        self.names = [name for name in written if not set(name) & set(',"|(')]

    def write(self, folder: Path, part: int, names: int) -> list[Path]:
        """Files with exactly so many names, the same for the same part."""
        chance, number = random.Random(part), FIRST_ID + part * names
        places, streams = [], [_GNIS_HEADER]
        while names:
            number += 1
            if chance.random() < _STREAMS:
                streams.append(self._stream(chance, number))
                names -= 1
            else:
                count = min(names, chance.choice(_NAMES_IN_AN_ENTRY))
                own = list(dict.fromkeys(self._name(chance) for _ in range(count)))
                places.append(self._place(chance, number, own))
                names -= len(own)
        paths = [folder / "synthetic-geonames.txt", folder / "synthetic-gnis.txt"]
        for path, lines in zip(paths, (places, streams), strict=True):
            path.write_text("\n".join(lines) + "\n", "utf-8")
        return paths

    def _name(self, chance: random.Random) -> str:
        one = chance.choice(self.names)
        if chance.random() < 1 / 3:
            return one
        other = chance.choice(self.names)
        return " ".join((one[: len(one) // 2 + 1] + other[len(other) // 2 :]).split())

    def _place(self, chance: random.Random, number: int, names: list[str]) -> str:
        city, model = chance.choice(self.cities), chance.choice(self._models)
        latitude = max(-89.0, min(89.0, chance.gauss(float(city[4]), 1)))
        longitude = (chance.gauss(float(city[5]), 1) + 180) % 360 - 180
        kind = model[6:8] if model[6] != "A" else ["A", "ADM3"]
        population = int(10 ** chance.uniform(1, 4.2)) if kind[0] == "P" and chance.random() < 0.15 else 0
        cells = [
            number,
            names[0],
            names[0],
            ",".join(names[1:]),
            f"{latitude:.5f}",
            f"{longitude:.5f}",
            *kind,
        ]
        cells += [city[8], "", city[10], city[11], "", "", population, "", "", "", model[18]]
        return "\t".join(map(str, cells))

    def _stream(self, chance: random.Random, number: int) -> str:
        state = chance.choice(self._gnis)[4]
        latitude, longitude = chance.uniform(26, 49), chance.uniform(-124, -68)
        points = (latitude, longitude, chance.gauss(latitude, 0.05), chance.gauss(longitude, 0.05))
        return "|".join(
            (str(number), self._name(chance), "Stream", state, *(f"{each:.6f}" for each in points))
        )
