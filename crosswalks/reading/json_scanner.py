"""Finds where JSON values end without parsing them, so that a broken or huge one costs only itself."""

import re
from typing import IO

from crosswalks.reading.inputs import READ_ERRORS

WINDOW = 1024 * 1024

_STRING = rb'"(?>[^"\\]++|\\.)*+"'
_TO_NEXT_BRACKET = re.compile(rb'(?>[^"\[\]{}]++|' + _STRING + rb")*+", re.DOTALL)
_SCALAR = re.compile(_STRING + rb'|[^"\s,:\[\]{}]++(?=[\s\S])', re.DOTALL)
# 1E separates the texts of a JSON sequence (RFC 7464); a byte-order mark is left where files were joined.
_BETWEEN = re.compile(rb"(?>[\s,:\x1e\x1a\x00]|\xef\xbb\xbf)*+")


class CutOff(Exception):
    """The file ended inside a value."""


class Scanner:
    """A moving window on a file in UTF-8."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._read = getattr(stream, "read1", stream.read)
        self._lines_dropped = 0
        self.buffer = bytearray()
        self.at = 0
        # A read fault counts as the end of the file, so that the values before it can still be had.
        self.failure: Exception | None = None

    @property
    def line(self) -> int:
        return self._lines_dropped + self.buffer.count(b"\n", 0, self.at) + 1

    def _fill(self) -> bool:
        """Read on. What is held at least doubles, so that scanning a long string again stays cheap."""
        self._lines_dropped, self.buffer[: self.at], self.at = self.line - 1, b"", 0
        held = len(self.buffer)
        try:
            while not self.failure and (more := self._read(WINDOW)):
                self.buffer += more
                if held < WINDOW or len(self.buffer) >= 2 * held:
                    break
        except READ_ERRORS as error:
            self.failure = error
        return len(self.buffer) > held

    def next_byte(self) -> bytes:
        """Move to the next value or closing bracket, and give its first byte; empty at the end."""
        while True:
            self.at = _end(_BETWEEN, self.buffer, self.at)
            if self.at < len(self.buffer) or not self._fill():
                return self.ahead(1)

    def ahead(self, size: int) -> bytes:
        return bytes(self.buffer[self.at : self.at + size])

    def line_length(self, start: int = 0) -> int | None:
        """How far ahead the line ends, with its line break; None if that is out of sight."""
        while (end := self.buffer.find(b"\n", self.at + start, self.at + WINDOW)) < 0:
            if len(self.buffer) - self.at >= WINDOW:
                return None
            if not self._fill():
                return len(self.buffer) - self.at
        return end + 1 - self.at

    def value_length(self, most: int) -> int | None:
        """The length of the value that starts here, or None if it is over `most`."""
        depth = length = 0
        while True:
            depth, length, whole = self._scan(depth, length, most)
            if whole or len(self.buffer) - self.at > most:
                return length if whole and length <= most else None
            if not self._fill():
                raise CutOff

    def pass_value(self) -> None:
        """Move past a value of any size. Only its longest string is ever held."""
        depth = 0
        while True:
            depth, length, whole = self._scan(depth, 0, len(self.buffer))
            self.at += length
            if whole:
                return
            if not self._fill():
                raise CutOff

    def _scan(self, depth: int, length: int, most: int) -> tuple[int, int, bool]:
        """Go on counting brackets through what has been read."""
        buffer = self.buffer
        if not depth and self.ahead(1) not in b"[{":
            length = _end(_SCALAR, buffer, self.at) - self.at
            return 0, length, length > 0
        while length <= most:
            end = _end(_TO_NEXT_BRACKET, buffer, self.at + length)
            if end == len(buffer) or buffer[end] == ord('"'):
                return depth, end - self.at, False
            depth += 1 if buffer[end] in b"[{" else -1
            length = end + 1 - self.at
            if not depth:
                return 0, length, True
        return depth, length, False


def _end(pattern: re.Pattern[bytes], buffer: bytearray, start: int) -> int:
    found = pattern.match(buffer, start)
    return found.end() if found else start
