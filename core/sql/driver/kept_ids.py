"""The identifiers that a search found, kept so that its result set does not change."""

from collections.abc import Iterator, Sequence

import msgspec

_BLOCK = 1_000


class KeptIds:
    """Packed in blocks, since a server keeps thousands of result sets: a few bytes a hit, not sixty."""

    def __init__(self, rows: Sequence[Sequence[object]]) -> None:
        """Each row begins with the identifier."""
        self._length = len(rows)
        self._blocks = [msgspec.msgpack.encode(rows[at : at + _BLOCK]) for at in range(0, len(rows), _BLOCK)]

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[str]:
        return (str(row[0]) for block in self._blocks for row in msgspec.msgpack.decode(block))

    def at(self, positions: Sequence[int]) -> list[str]:
        numbers = {position // _BLOCK for position in positions}
        blocks = {number: msgspec.msgpack.decode(self._blocks[number]) for number in numbers}
        return [str(blocks[position // _BLOCK][position % _BLOCK][0]) for position in positions]
