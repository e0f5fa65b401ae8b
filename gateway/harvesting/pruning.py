"""Deletes the items that a whole run did not meet, unless their absence is in doubt."""

from typing import NamedTuple

from core.storage.writer import Transaction

_PRUNED_AT_ONCE = 500


class Pruned(NamedTuple):
    deleted: int = 0
    held_back: int = 0
    # Says why, if any were held back.
    warning: str = ""


def prune(transaction: Transaction, name: str, doubt: str, *, is_confirmed: bool) -> Pruned:
    """`doubt` says why an item that the run has not met may still be at its source."""
    missing, harvested = transaction.sightings.count_unseen()
    is_mass_removal = missing > harvested / 2 or (missing > 10 and missing > harvested / 5)
    if missing and not is_confirmed and (doubt or is_mass_removal):
        return Pruned(
            held_back=missing,
            warning=f"{missing:,} of {harvested:,} items are no longer listed, but "
            f"{doubt or 'that is too many to believe'}, so their removal is held back; "
            f"`harvest {name} --confirm-removal` deletes them",
        )
    deleted, after = 0, ""
    while missing and (local_ids := transaction.sightings.unseen(after, _PRUNED_AT_ONCE)):
        deleted += len(transaction.delete(local_ids))
        after = local_ids[-1]
    return Pruned(deleted)
