"""The keys of a `[vocabularies.NAME]` table."""

import logging
import re
from collections.abc import Iterable
from pathlib import Path

from msgspec import Struct

from core.errors import BadValue, GatewayError
from core.vocabularies import BUILT_IN, Vocabulary

logger = logging.getLogger(__name__)

# It stands in an address, and is the name of a bucket.
_NAME = re.compile(r"[^\W\d_][\w.:-]{0,63}")


class VocabularySettings(Struct, frozen=True, forbid_unknown_fields=True):
    file: str
    # That of the preferred terms, where a SKOS file has several.
    language: str = "en"
    aliases: list[str] = []
    description: str = ""

    def read(self, name: str, folder: Path) -> Vocabulary:
        from crosswalks.vocabulary_files import read_vocabulary

        if not _NAME.fullmatch(name):
            raise BadValue(
                f"vocabularies.{name}: a name is letters, digits, '-', '_' or '.', from a letter on"
            )
        path = folder / self.file
        try:
            concepts = read_vocabulary(path, self.language, lambda kind: logger.warning("%s: %s", path, kind))
            vocabulary = Vocabulary(name, concepts, self.aliases, self.description)
        except (GatewayError, OSError) as error:
            raise BadValue(
                f"vocabularies.{name}: {path}: {getattr(error, 'strerror', '') or error}"
            ) from error
        if cut := vocabulary.cut_links:
            circles = "%s: %d links that close a circle were left out, such as %r under %r"
            logger.warning(circles, path, len(cut), *cut[0])
        return vocabulary


def check_names(vocabularies: Iterable[Vocabulary]) -> None:
    holders: dict[str, Vocabulary] = {}
    for vocabulary in (*BUILT_IN, *vocabularies):
        for name in vocabulary.names:
            if (holder := holders.setdefault(name, vocabulary)) is not vocabulary:
                raise BadValue(f"vocabularies.{vocabulary.name}: {name!r} already stands for {holder.name!r}")
