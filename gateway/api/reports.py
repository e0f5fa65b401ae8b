"""What a program is told of a load, a harvest or a crosswalk."""

from dataclasses import dataclass, field

from core.errors import GatewayError
from gateway.loading import report as running

_KEPT_MESSAGES = 1_000


@dataclass(frozen=True, kw_only=True)
class Report:
    """What a load, a harvest or a crosswalk did. `print` gives the line that the command prints."""

    collection: str
    added: int
    changed: int
    unchanged: int
    deleted: int
    skipped: int
    with_footprint: int
    warnings: int
    seconds: float
    errors: tuple[str, ...]
    messages: tuple[str, ...] = field(repr=False)

    def __str__(self) -> str:
        counts = {name: getattr(self, name) for name in running.COUNTS}
        return running.Report(self.collection or "crosswalk", seconds=self.seconds, **counts).summary()


class RunFailed(GatewayError):
    """A load, a harvest or a crosswalk that began and failed. `report` says what it had done."""

    def __init__(self, message: str, report: Report) -> None:
        super().__init__(message, report.collection)
        self.report = report

    def __reduce__(self) -> tuple[object, ...]:
        """A pool of processes sends errors back by pickle."""
        return type(self), (str(self), self.report)


class Reporter:
    def __init__(self, collection: str) -> None:
        self._messages: list[str] = []
        self.running = running.Report(collection, self._keep)

    def finished(self, *, strict: bool) -> Report:
        """It raises where the command would exit with 1."""
        run = self.running
        report = Report(
            collection=run.collection,
            **{name: getattr(run, name) for name in running.COUNTS},
            warnings=sum(group.count for group in run.warnings.values()),
            seconds=run.seconds,
            errors=tuple(run.errors),
            messages=tuple(self._messages),
        )
        if run.failed or (strict and not run.is_clean):
            causes = run.errors or run.skips or self._messages or ["there was no record to read"]
            # A replacement that is called off says so last, and the first error says why.
            raise RunFailed("; ".join(dict.fromkeys([causes[0], *run.errors[-1:]])), report)
        return report

    def _keep(self, message: str) -> None:
        if len(self._messages) < _KEPT_MESSAGES:
            self._messages.append(message)
