"""The bars of a time histogram."""

from bisect import bisect_left
from collections.abc import Callable, Mapping
from itertools import accumulate
from typing import NamedTuple

from core.dates import DateRange, PartialDate
from gateway.web import wording

_MOST_BARS = 32
# So large a share at either end goes into the outer bars, or one stray date would squeeze all the others.
_STRAYS = 0.01


class Bar(NamedTuple):
    # None for an outer bar that takes in all that lies beyond.
    first: int | None
    last: int | None
    items: int

    @property
    def dates(self) -> DateRange:
        return DateRange(*(None if year is None else PartialDate(year) for year in (self.first, self.last)))

    @property
    def parameters(self) -> dict[str, object]:
        return {"from": self.dates.begin or "", "to": self.dates.end or ""}


class Timeline(NamedTuple):
    bars: list[Bar]
    # The years at the two ends of the axis.
    left: str
    right: str
    is_estimate: bool


def timeline(
    years: Mapping[int, float], *, is_estimate: bool = False, count: Callable[[DateRange], int] | None = None
) -> Timeline | None:
    """From the items in each year. Where an item may be in several years, `count` gives each bar's items."""
    if not years:
        return None
    ordered = sorted(years)
    sums = list(accumulate(years[year] for year in ordered))
    low, high = (ordered[bisect_left(sums, sums[-1] * share)] for share in (_STRAYS, 1 - _STRAYS))
    steps = (digit * 10**power for power in range(10) for digit in (1, 2, 5))
    step = next(each for each in steps if high // each - low // each < _MOST_BARS)
    starts = range(low // step * step, high + 1, step)
    bars = []
    for start in starts:
        first = None if start == starts[0] and ordered[0] < start else start
        last = None if start == starts[-1] and ordered[-1] >= start + step else start + step - 1
        if first is None and last is None:
            first, last = ordered[0], ordered[-1]
        inside = (y for y in ordered if (first is None or y >= first) and (last is None or y <= last))
        bar = Bar(first, last, round(sum(map(years.__getitem__, inside))))
        bars.append(bar._replace(items=count(bar.dates)) if count else bar)
    end = min(starts[-1] + step - 1, ordered[-1])
    return Timeline(bars, wording.year(starts[0]), wording.year(end), is_estimate)
