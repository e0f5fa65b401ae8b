"""A whole load, with what must be brought up to date before and after it."""

from collections.abc import Callable
from dataclasses import replace

from core.items import GAZETTEER
from crosswalks.formats import ReadOptions
from gateway.gazetteer.additions import additions_for
from gateway.loading import remapping
from gateway.loading.load import Load, load
from gateway.loading.progress import Progress
from gateway.loading.report import Report
from gateway.site import Site

Tell = Callable[[str], None]


def with_own_mapping(site: Site, collection: str, reading: ReadOptions, tell: Tell) -> ReadOptions:
    mapping = remapping.mapping_for(site, collection)
    settings, row = site.config.collection(collection), site.store.collection_row(collection)
    if mapping and row and not (settings and settings.mapping):
        tell(f"using the mapping that {row.name} was last loaded with; --mapping '' does without")
    return replace(reading, mapping=mapping)


def run_load(site: Site, request: Load, report: Report, progress: Progress, tell: Tell) -> None:
    """Fills `report`, which names the collection."""
    collection = report.collection
    _follow_configured_mapping(site, collection, request.options.mapping, progress, tell)
    _renew_footprints(site, [collection], progress, tell)
    load(site.store, replace(request, additions=additions_for(site, collection)), report, progress)
    follow_gazetteer(site, collection, progress, tell)


def follow_gazetteer(site: Site, changed: str, progress: Progress, tell: Tell) -> None:
    if changed.lower() == GAZETTEER:
        _renew_footprints(site, [each.name for each in site.store.collection_rows()], progress, tell)


def _renew_footprints(site: Site, names: list[str], progress: Progress, tell: Tell) -> None:
    for report in remapping.renew_footprints(site, names, progress):
        tell(f"derived footprints were brought up to date: {report.summary()}")


def _follow_configured_mapping(
    site: Site, collection: str, mapping: str, progress: Progress, tell: Tell
) -> None:
    """A load records its mapping as the collection's, so the items already there must have it too."""
    settings = site.config.collection(collection)
    if not (settings and settings.mapping):
        return
    if mapping == remapping.mapping_for(site, collection) and remapping.needs_remapping(
        site.store.collection_row(collection), mapping
    ):
        report, additions = Report(collection), additions_for(site, collection)
        with site.store.writer(progress.waiting, progress.cancelled) as writer:
            remapping.remap(writer, site.store, mapping, report, Progress(), progress.cancelled, additions)
        tell(f"the mapping has changed, so the stored records were mapped again: {report.summary()}")
