"""A site's own vocabulary, from SKOS in RDF/XML or Turtle, or from an indented list."""

import re
from pathlib import Path

from core.errors import BadValue
from core.vocabularies.concepts import Concept, read_outline
from crosswalks.encodings import decode
from crosswalks.rules import Warn
from crosswalks.xmltools import declared_encoding

_COMMENTS = r"(?>\s|#[^\n]*\n)*+"
_TURTLE = re.compile(
    _COMMENTS
    + r"(?:@prefix|@base|prefix\s+\S*:\s*<|base\s+<|(?:<[a-z]+:[^\s<>]*>|_:\w+)\s+(?:<[a-z]+://|a\s))",
    re.IGNORECASE,
)
_NOT_TEXT = re.compile(r"[\x00-\x08\x0e-\x19]")


def read_vocabulary(path: Path, language: str, warn: Warn) -> list[Concept]:
    """The syntax is told from the content. Raises `GatewayError` or `OSError`."""
    data = path.read_bytes()
    text = re.sub(r"\r\n?", "\n", decode(data, warn, declared_encoding(data))).rstrip("\x1a\0")
    start = text.lstrip()[:1]
    if _NOT_TEXT.search(text, 0, 1_000) or start in ("{", "["):
        raise BadValue("it is neither SKOS in RDF/XML or Turtle nor an indented list")
    if (is_turtle := bool(_TURTLE.match(text))) or start == "<":
        from crosswalks.skos import read_skos

        concepts = read_skos(text, language, warn, is_turtle=is_turtle)
    else:
        concepts = read_outline(text)
    if not concepts:
        raise BadValue("it holds no terms")
    return concepts
