"""The parameters of an address. They are the whole state of a page, so each link is a change to them."""

from collections.abc import Iterable
from urllib.parse import urlencode


class Parameters:
    """Empty ones, which forms send, and repeats of a value are left out."""

    def __init__(self, pairs: Iterable[tuple[str, str]] = ()) -> None:
        self.pairs = tuple(dict.fromkeys((name, text) for name, raw in pairs if (text := raw.strip())))

    def get(self, name: str) -> str:
        return next((value for key, value in self.pairs if key == name), "")

    def every(self, name: str) -> list[str]:
        return [value for key, value in self.pairs if key == name]

    def without(self, *names: str) -> "Parameters":
        """Any change leads back to the first page."""
        return Parameters(pair for pair in self.pairs if pair[0] not in (*names, "page"))

    def replaced(self, changes: dict[str, object]) -> "Parameters":
        return Parameters([*self.without(*changes).pairs, *((key, str(new)) for key, new in changes.items())])

    def toggled(self, name: str, value: str) -> "Parameters":
        pairs = self.without().pairs
        kept = [pair for pair in pairs if pair != (name, value)]
        return Parameters(kept if len(kept) < len(pairs) else [*kept, (name, value)])

    def __str__(self) -> str:
        """The tail of an address, from its question mark."""
        return f"?{urlencode(self.pairs, safe=',:')}" if self.pairs else ""
