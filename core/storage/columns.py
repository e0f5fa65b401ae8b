"""Types of column that hold the same values in SQLite and in PostgreSQL."""

import re

from sqlalchemy import BigInteger, Dialect, Integer, Text, TypeDecorator

_ESCAPES = {"\0": "\x01\x01", "\x01": "\x01\x02"}
_MEANINGS = {escape: character for character, escape in _ESCAPES.items()}
_UNSTORABLE, _ESCAPED = re.compile("[\0\x01\ud800-\udfff]"), re.compile("\x01[\x01\x02]")


def escaped(text: str) -> str:
    """PostgreSQL's text cannot hold a NUL. Escaping keeps the order of texts.

    Half a surrogate pair is never stored, but may be looked for.
    """
    return _UNSTORABLE.sub(lambda found: _ESCAPES.get(found[0], "\x01\x03"), text)


class _EscapedText(TypeDecorator[str]):
    impl = Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        return value and escaped(value)

    def process_result_value(self, value: str | None, dialect: Dialect) -> str | None:
        return _ESCAPED.sub(lambda found: _MEANINGS[found[0]], value) if value and "\x01" in value else value


AnyText = Text().with_variant(_EscapedText(), "postgresql")
# SQLite's integer has 64 bits, and only under that name is it the row's own key.
Number = Integer().with_variant(BigInteger(), "postgresql")
