"""Chooses the format to harvest, by what a sample in each would put in the buckets."""

import asyncio
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from core.buckets import Bucket
from core.errors import GatewayError
from core.words import tokens
from crosswalks.mapper import map_entry
from crosswalks.records import MappedRecord, Skipped, Withdrawn
from protocols.http_exchange import Unreachable
from protocols.oai.client import Busy, Repository
from protocols.oai.responses import EntryReader, OfferedFormat, Page

SIMPLE, BUCKETS = "oai_dc", "adl_buckets"
# The richest first. Each is known by its prefix or its namespace, since either may be odd.
_SIGNS = {
    "iso19139": r"isotc211\.org/2005/gm[di]|iso.?19139",
    "fgdc": r"fgdc|csdgm",
    "marcxml": r"marc21|marcxml|^marc ",
    "mods": r"loc\.gov/mods|^(oai_)?mods ",
    "datacite": r"datacite",
    "lom": r"ieee\.org/xsd/lom|^(oai_)?lom ",
    "qdc": r"qdc|dcterms|dc/terms|nsdl_dc|qualified",
    SIMPLE: r"oai_dc",
    BUCKETS: r"^adl_buckets ",
}
_SAMPLE_RECORDS = 25
# What counts as clearly less than the best.
_CLEARLY_LESS = 0.85


@dataclass(frozen=True)
class Sample:
    prefix: str
    records: list[MappedRecord]
    skipped: list[Skipped]
    # Of the whole list, where the repository says.
    size: int | None

    def share(self, bucket: str) -> float:
        having = sum(
            any(value.bucket == bucket for value in each.description.values) for each in self.records
        )
        return having / max(len(self.records), 1)

    @property
    def words(self) -> float:
        """In an average record, each counted once."""
        texts = (
            [v.data for v in each.description.values if isinstance(v.data, str)] for each in self.records
        )
        return sum(len(set(tokens(" ".join(each)))) for each in texts) / max(len(self.records), 1)

    @property
    def fields(self) -> set[str]:
        return {value.field for each in self.records for value in each.description.values}


def format_named(offered: OfferedFormat) -> str | None:
    """Our name for a format that we can map. The prefix is believed first."""
    for text in (f"{offered.prefix} ", f"{offered.prefix} {offered.namespace}"):
        for name, sign in _SIGNS.items():
            if re.search(sign, text, re.IGNORECASE):
                return name
    return None


def candidates(offered: Sequence[OfferedFormat]) -> dict[str, str]:
    """One prefix for each format that we can map, the richest first."""
    named = [(format_named(each), each.prefix) for each in offered]
    return {name: prefixes[0] for name in _SIGNS if (prefixes := [p for each, p in named if each == name])}


async def take_sample(
    repository: Repository, prefix: str, arguments: Mapping[str, str], read: EntryReader, mapping: str
) -> Sample:
    page = await repository.page({"metadataPrefix": prefix, **arguments}, f"{repository.url}, {prefix}", read)
    return await asyncio.to_thread(_mapped, prefix, page, mapping)


def _mapped(prefix: str, page: Page, mapping: str) -> Sample:
    live = [entry for entry in page.entries if not isinstance(entry, Withdrawn)]
    mapped = [map_entry(entry, mapping) for entry in live[:_SAMPLE_RECORDS]]
    return Sample(
        prefix,
        [each for each in mapped if isinstance(each, MappedRecord)],
        [each for each in mapped if isinstance(each, Skipped)],
        page.size if page.token else len(page.entries),
    )


async def richest(
    repository: Repository,
    offered: Sequence[OfferedFormat],
    arguments: Mapping[str, str],
    read: EntryReader,
    mapping: str,
) -> str:
    """Raises the richest format's error if no format can be listed."""
    prefixes = candidates(offered)
    if len(prefixes) < 2:
        return next(iter(prefixes.values()), offered[0].prefix if offered else SIMPLE)
    samples: dict[str, Sample] = {}
    errors = []
    for name, prefix in prefixes.items():
        try:
            samples[name] = await take_sample(repository, prefix, arguments, read, mapping)
        except (Busy, Unreachable):
            raise
        except GatewayError as error:
            repository.tell(f"the format {prefix} is passed over: {error}")
            errors.append(error)
    if not samples:
        raise errors[0]
    return best_of(samples).prefix


def best_of(samples: Mapping[str, Sample]) -> Sample:
    """`samples` go by our names for their formats, the richest first."""
    left = {name: each for name, each in samples.items() if each.records} or dict(samples)
    if report := left.get(BUCKETS):
        # A gateway's bucket report names each value's source field, which gives away the records' own format.
        own = (each for each in left.values() if report.fields and report.fields <= each.fields)
        if found := next(own, None):
            return found
    for measure in (
        lambda each: len(each.records) / max(len(each.records) + len(each.skipped), 1),
        lambda each: each.size,
        lambda each: each.share(Bucket.LOCATIONS),
    ):
        scores = {name: measure(each) for name, each in left.items()}
        best = max((score for score in scores.values() if score is not None), default=0)
        left = {n: each for n, each in left.items() if scores[n] is None or scores[n] >= best * _CLEARLY_LESS}
    rich = [each for name, each in left.items() if name != SIMPLE] or list(left.values())
    # A conversion loses words, so the format that has clearly more is nearest to the records' own.
    most = max(each.words for each in rich)
    return next(each for each in rich if each.words >= most * _CLEARLY_LESS)
