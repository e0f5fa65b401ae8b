"""Types of column that hold the same values in SQLite and in PostgreSQL."""

import re

from sqlalchemy import BigInteger, Dialect, Integer, Text, TypeDecorator

# An entry of PostgreSQL's B-trees has 2,704 bytes. A data folder keeps to that too, so that it can be moved.
LONGEST_ID_BYTES = 2_600

_SURROGATE = re.compile("[\ud800-\udfff]")
_ESCAPES = {"\0": "\x01\x01", "\x01": "\x01\x02"}
_MEANINGS = {escape: character for character, escape in _ESCAPES.items()}
_UNSTORABLE, _ESCAPED = re.compile("[\0\x01\ud800-\udfff]"), re.compile("\x01[\x01\x02]")


def escaped(text: str) -> str:
    """PostgreSQL's text cannot hold a NUL. Escaping keeps the order of texts.

    Half a surrogate pair is never stored, but may be looked for.
    """
    return _UNSTORABLE.sub(lambda found: _ESCAPES.get(found[0], "\x01\x03"), text)


def fits_as_id(local_id: str) -> bool:
    return len(escaped(local_id).encode()) <= LONGEST_ID_BYTES


class _SendableText(TypeDecorator[str]):
    """Python's sqlite3 raises for half a surrogate pair, where a look-up should find nothing."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        return value if not value or value.isascii() else _SURROGATE.sub("\x01\x03", value)


class _EscapedText(TypeDecorator[str]):
    impl = Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        return value and escaped(value)

    def process_result_value(self, value: str | None, dialect: Dialect) -> str | None:
        return _ESCAPED.sub(lambda found: _MEANINGS[found[0]], value) if value and "\x01" in value else value


AnyText = Text().with_variant(_EscapedText(), "postgresql").with_variant(_SendableText(), "sqlite")
# SQLite's integer has 64 bits, and only under that name is it the row's own key.
Number = Integer().with_variant(BigInteger(), "postgresql")
