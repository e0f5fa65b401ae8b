"""Mapping files: crosswalks written as TOML, for local formats and for changes to the built-in ones."""

import os
import tomllib
from pathlib import Path

import msgspec

from core.items import Source
from core.vocabularies import BUILT_IN, vocabulary_named
from core.vocabularies.concepts import flat_outline
from crosswalks.encodings import decode
from crosswalks.formats import ReadOptions
from crosswalks.mapping.crosswalk import Crosswalk
from crosswalks.mapping.spec import BadMapping, Bundle, Spec, spec_from, under
from crosswalks.reading import read_paths
from crosswalks.records import Entry, RawRecord, Skipped, UnreadableInput

__all__ = ["BadMapping", "load_mapping"]


def load_mapping(path: str | os.PathLike[str]) -> str:
    """Read and check a mapping file. The text that comes back needs no other file. Raises `BadMapping`."""
    with under(str(path)):
        try:
            table = tomllib.loads(decode(Path(path).read_bytes(), lambda kind: None))
        except OSError as error:
            raise BadMapping(error.strerror or str(error), str(path)) from error
        except (ValueError, RecursionError) as error:
            raise BadMapping(f"it is not valid TOML: {error}", str(path)) from error
        bundle = Bundle(spec := spec_from(table))
        _take_in_vocabularies(spec)
        Crosswalk(bundle)
        if spec.parent and spec.parent.file:
            with under("parent.file"):
                file = Path(path).parent / spec.parent.file
                bundle.parent = _parent_record(file, spec)
                if not Crosswalk(bundle).draft(bundle.parent).local_id:
                    spec.parent.id = file.stem
        return msgspec.json.encode(bundle).decode()


def _take_in_vocabularies(spec: Spec) -> None:
    """So that worker processes know a site's terms, and a change of them is a change of the mapping."""
    for name, bucket in spec.buckets.items():
        vocabulary = vocabulary_named(name)
        if bucket.type == "hierarchical" and vocabulary.concepts and vocabulary not in BUILT_IN:
            if bucket.terms:
                raise BadMapping(f"buckets.{name}: it has terms, and so has [vocabularies.{vocabulary.name}]")
            bucket.terms = flat_outline(vocabulary.concepts.values())


def _parent_record(file: Path, spec: Spec) -> Source:
    """The file is in a built-in format, or else in the mapping's own."""
    alone = msgspec.json.encode(Bundle(msgspec.structs.replace(spec, parent=None))).decode()
    faults: list[UnreadableInput] = []
    entries: list[Entry] = []
    for mapping in (alone, ""):
        faults.clear()
        if entries := list(read_paths([file], ReadOptions(mapping=mapping), faults.append)):
            break
    if faults:
        raise faults[0]
    if len(entries) != 1 or not isinstance(entries[0], RawRecord):
        skipped = [entry.reason for entry in entries if isinstance(entry, Skipped)]
        raise BadMapping(
            f"{file}: " + (skipped[0] if skipped else f"it holds {len(entries)} records, and not one")
        )
    return entries[0].source
