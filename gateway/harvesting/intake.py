"""Stores a run's pages, each with the state from which a later run could go on."""

import time
from collections import Counter
from dataclasses import dataclass, field

from msgspec.structs import replace

from core.storage.writer import Effect, Transaction, Writer
from crosswalks.records import Notice, Skipped, Withdrawn
from gateway.gazetteer.additions import Additions
from gateway.harvesting.pruning import prune
from gateway.harvesting.state import STATE_KEY, Run, State
from gateway.loading.load import MAPPING_KEY
from gateway.loading.preparing import Prepared, Ready
from gateway.loading.report import Report
from protocols.oai.listing import Step


@dataclass
class _Tally:
    """What one transaction did. It reaches the report only if the transaction commits."""

    effects: Counter[Effect] = field(default_factory=Counter)
    # The entries that the run had not met before.
    fresh: list[Ready] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    unreadable: bool = False


class Intake:
    """`state.run` is the run. Its methods are for the thread that has the writer."""

    def __init__(
        self, report: Report, state: State, mapping: str, confirm_removal: bool, additions: Additions
    ) -> None:
        self.state = state
        self._report = report
        self._mapping = mapping
        self._additions = additions
        self._confirm_removal = confirm_removal
        self._has_stored = False

    def store(self, writer: Writer, step: Step, ready: list[Ready]) -> None:
        assert self.state.run
        tally = _Tally()
        with writer.transaction(self._report.collection) as transaction:
            if not self._has_stored:
                transaction.remember(MAPPING_KEY, self._mapping)
                self._additions.note_in(transaction)
                if step.is_first and not self.state.run.list_number:
                    transaction.sightings.clear()
            self._put(transaction, ready, tally)
            run = _advanced(self.state.run, step, ready)
            if run.list_number < max(len(self.state.source.sets), 1):
                state = replace(self.state, run=run)
            else:
                state = self._finish(transaction, run, tally)
            transaction.remember(STATE_KEY, state.as_json())
        self.state, self._has_stored = state, True
        self._count(tally, step)

    def drop_token(self, writer: Writer) -> None:
        """So that the next run begins the list again."""
        if self.state.run:
            self.state = replace(self.state, run=replace(self.state.run, token=""))
            with writer.transaction(self._report.collection) as transaction:
                transaction.remember(STATE_KEY, self.state.as_json())

    def _put(self, transaction: Transaction, ready: list[Ready], tally: _Tally) -> None:
        assert self.state.run
        earlier = transaction.sightings.add(filter(None, map(_id_of, ready)))
        latest = {_id_of(each): each for each in ready if not isinstance(each, Skipped)}
        tally.fresh = [each for each in (*latest.values(), *_skipped(ready)) if _id_of(each) not in earlier]
        records = [each.record for each in latest.values() if isinstance(each, Prepared)]
        tally.effects = transaction.put([each for each in records if each.local_id not in earlier])
        if repeated := [each for each in records if each.local_id in earlier]:
            tally.effects[Effect.ADDED] += transaction.put(repeated)[Effect.ADDED]
        # A record that has left this set may have been met alive in another. If it has really gone since,
        # that set's next list says so.
        spared = earlier if self.state.run.list_number else set()
        gone = [key for key, each in latest.items() if isinstance(each, Withdrawn) and key not in spared]
        tally.effects[Effect.DELETED] = len(transaction.delete(gone))

    def _finish(self, transaction: Transaction, run: Run, tally: _Tally) -> State:
        state = replace(self.state, run=None)
        tally.unreadable = (
            state.since is None and not run.readable and bool(self._report.skipped or _skipped(tally.fresh))
        )
        if not tally.unreadable:
            if run.full:
                has_window = run.since is not None or run.until is not None
                held_back = 0 if has_window else self._prune(transaction, run, tally)
                state = replace(state, last_full=time.time(), held_back=held_back)
            if run.shortfall:
                # Were `since` to move on, the records that did not come would never be asked for.
                tally.notices.append(Notice(f"{run.shortfall}; the next run asks for the same dates again"))
            elif state.since is None or (run.since or 0) <= max(state.since, state.source.since or 0):
                reached = min(each for each in (run.started, run.until) if each is not None)
                state = replace(state, since=reached if run.until is None else max(reached, state.since or 0))
        transaction.sightings.clear()
        return state

    def _prune(self, transaction: Transaction, run: Run, tally: _Tally) -> int:
        """Returns the number of items that it held back."""
        pruned = prune(transaction, self._report.collection, run.doubt, is_confirmed=self._confirm_removal)
        tally.effects[Effect.DELETED] += pruned.deleted
        if pruned.warning:
            tally.notices.append(Notice(pruned.warning))
        return pruned.held_back

    def _count(self, tally: _Tally, step: Step) -> None:
        report, url = self._report, self.state.source.url
        report.count(tally.effects)
        for each in tally.fresh:
            report.note(each)
        report.warn(url, "", (*step.page.notices, *tally.notices))
        if tally.unreadable:
            report.failed = True
            report.error(f"{url}: none of its records could be read; `probe` shows what else it offers")


def _advanced(run: Run, step: Step, ready: list[Ready]) -> Run:
    page = step.page
    if step.is_first:
        run = replace(run, pages=0, listed=0, promised=0)
    listed, promised = run.listed + len(ready), page.size or run.promised
    doubt, shortfall = run.doubt, run.shortfall
    if any(not each.local_id for each in _skipped(ready)):
        doubt = "a record had no identifier that could be read"
    if page.token is None and listed < promised:
        shortfall = f"the list stopped without its closing token after {listed:,} of {promised:,} records"
    return replace(
        run,
        started=page.date if run.started is None else run.started,
        list_number=run.list_number + (not page.token),
        token=step.resume_with,
        pages=run.pages + 1,
        listed=listed,
        promised=promised,
        readable=run.readable or any(isinstance(each, Prepared) for each in ready),
        doubt=doubt or shortfall,
        shortfall=shortfall,
    )


def _skipped(ready: list[Ready]) -> list[Skipped]:
    return [each for each in ready if isinstance(each, Skipped)]


def _id_of(entry: Ready) -> str:
    return entry.record.local_id if isinstance(entry, Prepared) else entry.local_id
