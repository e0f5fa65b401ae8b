"""What a load or a harvest did, and what went wrong on the way."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from crosswalks.records import Notice, Skipped, Withdrawn

if TYPE_CHECKING:
    from core.storage.writer import Effect
    from gateway.loading.preparing import Ready

COUNTS = ("added", "changed", "unchanged", "deleted", "skipped", "with_footprint")
_KEPT_MESSAGES = 1_000
_KEPT_KINDS, _LONGEST_EXAMPLE = 8, 300


@dataclass
class WarningGroup:
    count: int
    example: str


@dataclass
class Report:
    collection: str
    # Called with every message as it arises, since the report keeps only so many.
    on_message: Callable[[str], None] | None = None
    added: int = 0
    changed: int = 0
    unchanged: int = 0
    deleted: int = 0
    skipped: int = 0
    # Among those added, changed and unchanged.
    with_footprint: int = 0
    seconds: float = 0
    skips: list[str] = field(default_factory=list)
    warnings: dict[str, WarningGroup] = field(default_factory=dict)
    errors: list[str] = field(default_factory=list)
    # Some of what was asked for could not be done at all.
    failed: bool = False

    @property
    def is_clean(self) -> bool:
        return not (self.skipped or self.warnings or self.errors)

    def count(self, effects: Mapping["Effect", int]) -> None:
        for effect, count in effects.items():
            setattr(self, effect, getattr(self, effect) + count)

    def note(self, entry: "Ready") -> None:
        """Why it was skipped, or else its footprint and its warnings."""
        if isinstance(entry, Skipped):
            self.skip(entry)
        elif not isinstance(entry, Withdrawn):
            self.with_footprint += entry.record.has_footprint
            self.warn(entry.where, entry.record.local_id, entry.notices)

    def warn(self, where: str, local_id: str, notices: Iterable[Notice]) -> None:
        for notice in notices:
            message = f"{_named(where, local_id)}: {notice}"
            self.warnings.setdefault(notice.kind, WarningGroup(0, message)).count += 1
            self._tell(f"warning: {message}")

    def skip(self, record: Skipped) -> None:
        self.skipped += 1
        self._keep(self.skips, "skipped", f"{_named(record.where, record.local_id)}: {record.reason}")

    def error(self, message: str) -> None:
        self._keep(self.errors, "error", message)

    def summary(self) -> str:
        counts = ", ".join(f"{getattr(self, name):,} {name}" for name in COUNTS[:-1])
        return f"{self.collection}: {counts}; {self.with_footprint:,} with a footprint ({self.seconds:.1f} s)"

    def commonest_warnings(self) -> list[tuple[str, int, str]]:
        """Each kind with its count and an example, short enough to be kept. Skipped records are one kind."""
        groups = [(kind, group.count, group.example) for kind, group in self.warnings.items()]
        groups += [("skipped", self.skipped, example) for example in self.skips[:1]]
        commonest = sorted(groups, key=lambda group: -group[1])[:_KEPT_KINDS]
        return [(kind[:_LONGEST_EXAMPLE], count, text[:_LONGEST_EXAMPLE]) for kind, count, text in commonest]

    def as_json(self) -> dict[str, Any]:
        return {
            "collection": self.collection,
            **{name: getattr(self, name) for name in COUNTS},
            "seconds": round(self.seconds, 3),
            "skipped_records": self.skips,
            "warnings": [{"kind": kind, **vars(group)} for kind, group in self.warnings.items()],
            "errors": self.errors,
        }

    def _keep(self, messages: list[str], label: str, message: str) -> None:
        if len(messages) < _KEPT_MESSAGES:
            messages.append(message)
        self._tell(f"{label}: {message}")

    def _tell(self, message: str) -> None:
        if self.on_message:
            self.on_message(message)


def _named(where: str, local_id: str) -> str:
    return f"{where} ({local_id})" if local_id else where
