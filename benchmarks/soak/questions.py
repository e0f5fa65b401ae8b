"""What the clients ask, and the counts that every protocol must give for it."""

import re
from collections import Counter
from dataclasses import dataclass
from random import Random

from aiohttp import ClientSession
from lxml import etree

from benchmarks.soak import repository

LOADED, HARVESTED = "records", "harvested"
# West, south, east, north.
BOX = "-130,20,-60,50"
_WORDS = 60


class WrongAnswer(Exception):
    pass


def expect(what: str, found: object, wanted: object) -> None:
    if found != wanted:
        raise WrongAnswer(f"{what}: {str(found)[:200]}, not {wanted}")


def texts(document: bytes, name: str) -> list[str]:
    """Of the elements of that name, in any namespace."""
    return [each.text or "" for each in etree.fromstring(document).iter(f"{{*}}{name}")]


@dataclass(frozen=True)
class Question:
    collection: str
    word: str
    in_titles: int
    # In any text, of the records that overlap `BOX`.
    in_box: int

    @property
    def adl(self) -> str:
        return (
            f'<ADL-query xmlns=""><collections><collection>{self.collection}</collection></collections>'
            "<textual-constraint><bucket>adl:titles</bucket><operator>contains-all-words</operator>"
            f"<text>{self.word}</text></textual-constraint></ADL-query>"
        )


async def sru(http: ClientSession, collection: str, word: str, **more: int | str) -> bytes:
    asked = {"version": "1.2", "operation": "searchRetrieve", "query": f"dc.title={word}", **more}
    async with http.get(f"/sru/{collection}", params=asked) as response:
        return await response.read()


async def title_hits(http: ClientSession, collection: str, word: str) -> int:
    return int(texts(await sru(http, collection, word, maximumRecords=0), "numberOfRecords")[0])


async def questions(http: ClientSession) -> list[Question]:
    """The loaded records' counts are taken from the server at rest. A quarter ask about the harvested."""
    async with http.get(f"/api/collections/{LOADED}/items", params={"limit": 300}) as response:
        titles = [each["properties"].get("title", "") for each in (await response.json())["features"]]
    words = Counter(word for title in titles for word in re.findall(r"\b[a-z]{5,}\b", title.lower()))
    found = []
    for word in Random(1).sample(sorted(words), min(_WORDS, len(words))):
        async with http.get(f"/api/collections/{LOADED}/items", params={"q": word, "bbox": BOX}) as response:
            in_box = (await response.json())["numberMatched"]
        if in_titles := await title_hits(http, LOADED, word):
            found.append(Question(LOADED, word, in_titles, in_box))
    changing = Question(HARVESTED, repository.WORD, repository.RECORDS, repository.RECORDS)
    return found + [changing] * (len(found) // 3)
