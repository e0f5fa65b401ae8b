"""The special characters in a term: the masks `*` and `?`, the anchor `^`, and the backslash."""

import re
from dataclasses import dataclass

from protocols.cql.errors import CqlError, Fault

_ESCAPE = re.compile(r"\\(.?)", re.DOTALL)
_SPECIAL = frozenset('*?^"\\')
_ANCHORED = re.compile(r"(\^?)((?>[^\\^]++|\\.)*+)(\^?)", re.DOTALL)


@dataclass(frozen=True)
class Term:
    """A term without its anchors."""

    escaped: str
    at_start: bool = False
    at_end: bool = False

    @classmethod
    def read(cls, written: str) -> "Term":
        for escape in _ESCAPE.finditer(written):
            if escape[1] not in _SPECIAL:
                message = f'in {written!r}, a backslash may stand only before *, ?, ^, " or a backslash'
                raise CqlError(Fault.NEEDLESS_ESCAPE, message, escape[0])
        found = _ANCHORED.fullmatch(written.strip())
        if not found:
            message = f"in {written!r}, ^ may stand only at the start or the end"
            raise CqlError(Fault.ANCHOR_POSITION, message, written)
        if not found[2].strip():
            raise CqlError(Fault.EMPTY_TERM, "the term is empty", written)
        return cls(found[2].strip(), bool(found[1]), bool(found[3]))

    @property
    def literal(self) -> str:
        return unescaped(self.escaped)

    @property
    def pattern(self) -> str:
        """The text in which every `*` and `?` is a mask. Escaped ones are punctuation, and so part words."""
        return _ESCAPE.sub(" ", self.escaped)

    @property
    def masks(self) -> str:
        return "".join(re.findall(r"[*?]", self.pattern))


def unescaped(written: str) -> str:
    return _ESCAPE.sub(lambda escape: escape[1] if escape[1] in _SPECIAL else escape[0], written)


def unmasked(written: str) -> str:
    """The term with every special character made literal."""
    return re.sub(r"[\\*?^]", r"\\\g<0>", unescaped(written))
