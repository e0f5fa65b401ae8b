"""A digest of all that decides what a record becomes, besides the record itself."""

import sys
from collections.abc import Iterator
from functools import cache
from hashlib import sha256
from importlib.metadata import entry_points
from importlib.util import find_spec
from pathlib import Path

from core.vocabularies import vocabularies_digest

_OWN_CODE = ("core", "crosswalks", "gateway.loading")


def recipe(mapping: str) -> bytes:
    # A record may name a vocabulary of the site's own.
    settings = f"{vocabularies_digest()}\n{mapping}"
    return sha256(_installed() + settings.encode(errors="surrogatepass")).digest()


@cache
def _installed() -> bytes:
    """Our code and the formats' count by their files, since an edit leaves a version as it was."""
    formats = entry_points(group="adl_gateway.formats")
    releases = {found.name for folder in sys.path for found in Path(folder).glob("*.dist-info")}
    digest = sha256(repr((sys.version, sorted(releases), sorted(each.value for each in formats))).encode())
    for name in sorted({*_OWN_CODE, *(each.module.partition(".")[0] for each in formats)}):
        for file in sorted(_files_of(name)):
            try:
                digest.update(sha256(file.read_bytes()).digest())
            except OSError:  # The crosswalk cannot read it either.
                continue
    return digest.digest()


def _files_of(module: str) -> Iterator[Path]:
    spec = find_spec(module)
    if spec and spec.submodule_search_locations:
        for folder in spec.submodule_search_locations:
            yield from (path for path in Path(folder).rglob("*") if path.suffix != ".pyc" and path.is_file())
    elif spec and spec.origin:
        yield Path(spec.origin)
