"""Walks the tags of a UTF-8 stream without parsing it, so that a fault in one element stays there."""

import re
from enum import Enum, auto
from functools import lru_cache
from typing import IO, NamedTuple

from crosswalks.reading.inputs import READ_ERRORS

_CHUNK_BYTES = 256 * 1024
# An element with this many of its own name inside has lost its end tag, and they are its siblings.
_MOST_NAMESAKES = 32

_MARKUP = re.compile(
    rb"""<(?:(/?)([^\s<>/!?]++)((?>[^<>"']++|"[^"<]*+"|'[^'<]*+')*+)>"""
    rb"|!--.*?-->|!\[CDATA\[.*?]]>|\?.*?\?>|!DOCTYPE[^\[>]*+(?:\[.*?]\s*)?>)",
    re.DOTALL,
)
_OPENS_AT_LENGTH = (b"<!--", b"<![CDATA[", b"<?", b"<!DOCTYPE")
_FIRST_CHILD = re.compile(rb"[^<]*(?:<!--.*?-->[^<]*)?<([^\s<>/]*)", re.DOTALL)
_NO_MORE_TAGS = re.compile(rb"(?>[^<]++|<!--.*?-->|<\?.*?\?>)*+", re.DOTALL)


class Tag(NamedTuple):
    name: bytes
    attributes: bytes
    closing: bool
    size: int

    @property
    def empty(self) -> bool:
        return self.attributes.endswith(b"/")

    @property
    def local_name(self) -> str:
        return self.name.rpartition(b":")[2].decode(errors="replace")


class State(Enum):
    WHOLE = auto()
    # It has no end tag, and stops where the next of its kind begins.
    UNCLOSED = auto()
    CUT_OFF = auto()
    TOO_LARGE = auto()


@lru_cache(maxsize=64)
def _landmarks(name: bytes) -> re.Pattern[bytes]:
    return re.compile(rb"<(?:/?%s[\s/>]|!--|!\[CDATA\[)" % re.escape(name))


class Scanner:
    """Stands at a tag until it is told to advance. Sizes and offsets count from there."""

    def __init__(self, stream: IO[bytes], largest: int) -> None:
        self._read = getattr(stream, "read1", stream.read)
        self._largest = largest
        self._buffer = bytearray()
        self._at = 0
        self._lines_dropped = self._bytes_dropped = 0
        self._ended = False
        # A failure to read, kept until what came before it has been used.
        self.fault: BaseException | None = None
        # The document type declaration, if it declares entities.
        self.entities = b""
        self.passed_text = False
        self.passed_declaration = False
        self.stopped_in_markup = False

    @property
    def line(self) -> int:
        # Counted as the scanner goes, so that asking often costs no more than asking once.
        self._drop()
        return self._lines_dropped + 1

    @property
    def position(self) -> int:
        return self._bytes_dropped + self._at

    def advance(self, size: int) -> None:
        self._at += size

    def peek(self, size: int) -> bytes:
        return bytes(self._buffer[self._at : self._at + size])

    def next_tag(self) -> Tag | None:
        """Go on to the next start or end tag, and note what else was passed on the way."""
        self.passed_text = self.passed_declaration = False
        while True:
            start = self._buffer.find(b"<", self._at)
            stop = len(self._buffer) if start < 0 else start
            self.passed_text |= bool(self._buffer[self._at : stop].strip())
            self._at = stop
            if start < 0:
                if not self._fill():
                    return None
            elif not (found := self._markup(0)):
                if self.stopped_in_markup:
                    return None
                self._at += 1
            elif found[2]:
                return Tag(bytes(found[2]), bytes(found[3]), bool(found[1]), len(found[0]))
            else:
                self.passed_declaration |= found[0].startswith(b"<?xml ")
                if found[0].startswith(b"<!DOCTYPE") and b"<!ENTITY" in found[0]:
                    self.entities = bytes(found[0])
                self._at = found.end()

    def measure(self, tag: Tag, limit: int) -> tuple[int, State]:
        """How far the element that begins here goes, if that is within `limit`."""
        size, state, siblings = self._walk(tag, limit, keep=True)
        if state is not State.WHOLE and siblings:
            gave_up_early = state is State.TOO_LARGE and limit < self._largest
            if not gave_up_early:
                self.stopped_in_markup = False
                return siblings[0], State.UNCLOSED
        return size, state

    def discard(self, tag: Tag) -> bool:
        """Pass over the element that begins here without holding it. False if the stream ends first."""
        size, state, _ = self._walk(tag, 0, keep=False)
        self.advance(size)
        return state is State.WHOLE

    def ends_after(self, size: int) -> bool:
        """Whether no tag follows."""
        while len(self._buffer) - self._at - size < _CHUNK_BYTES and self._fill():
            pass
        return self._ended and bool(_NO_MORE_TAGS.fullmatch(self._buffer, self._at + size))

    def _walk(self, tag: Tag, limit: int, keep: bool) -> tuple[int, State, list[int]]:
        offset, depth = tag.size, int(not tag.empty)
        siblings: list[int] = []
        search = _landmarks(tag.name).search
        while depth and not (keep and offset > limit):
            if not keep:
                self._at, offset = self._at + offset, 0
            if not (landmark := search(self._buffer, self._at + offset)):
                # The start of a landmark may lie at the very end.
                offset = max(offset, len(self._buffer) - self._at - len(tag.name) - len(b"<![CDATA["))
                if not (keep and offset > limit) and not self._fill():
                    return len(self._buffer) - self._at, State.CUT_OFF, siblings
                continue
            offset = landmark.start() - self._at
            if not (found := self._markup(offset)):
                if self.stopped_in_markup:
                    return len(self._buffer) - self._at, State.CUT_OFF, siblings
                offset += 1
                continue
            if found[1]:
                depth -= 1
            elif found[2] and not found[3].endswith(b"/"):
                depth += 1
                if keep and self._is_like(tag, found.end()):
                    siblings.append(offset)
                    if len(siblings) == _MOST_NAMESAKES:
                        return offset, State.UNCLOSED, siblings
            offset = found.end() - self._at
        return offset, State.TOO_LARGE if keep and offset > limit else State.WHOLE, siblings

    def _is_like(self, tag: Tag, content: int) -> bool:
        """An OAI-PMH or SRU `record` may hold a MARC `record`, which its first child tells apart."""
        if tag.local_name != "record":
            return True
        outer, inner = (_FIRST_CHILD.match(self._buffer, at) for at in (self._at + tag.size, content))
        return bool(outer and inner and outer[1] == inner[1])

    def _markup(self, offset: int) -> re.Match[bytes] | None:
        """The tag, comment or the like at `offset`, if what stands there is one."""
        while not (found := _MARKUP.match(self._buffer, start := self._at + offset)):
            if (
                not self._buffer.startswith(_OPENS_AT_LENGTH, start)
                and self._buffer.find(b"<", start + 1) > 0
            ):
                return None
            held = len(self._buffer) - start
            if held > self._largest or not self._fill(held):
                self.stopped_in_markup = True
                return None
        return found

    def _drop(self) -> None:
        self._lines_dropped += self._buffer.count(b"\n", 0, self._at)
        self._bytes_dropped += self._at
        del self._buffer[: self._at]
        self._at = 0

    def _fill(self, at_least: int = 1) -> bool:
        if self._ended:
            return False
        self._drop()
        before = len(self._buffer)
        while not self._ended and len(self._buffer) - before < at_least:
            try:
                chunk = self._read(_CHUNK_BYTES)
            except READ_ERRORS as error:
                chunk, self.fault = b"", error
            self._buffer += chunk
            self._ended = not chunk
        return len(self._buffer) > before
