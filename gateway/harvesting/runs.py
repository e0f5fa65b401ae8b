"""The harvests that someone asks for: by OAI-PMH, or as copies of a query's hits."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from core.errors import BadValue, GatewayError
from core.items import check_collection_name
from gateway.harvesting.addresses import Address
from gateway.harvesting.copied import Copied
from gateway.harvesting.settings import window
from gateway.harvesting.sources import Order
from gateway.loading.progress import Progress
from gateway.loading.report import Report
from gateway.site import Site

if TYPE_CHECKING:
    from gateway.harvesting.harvester import Harvester


def check_order(order: Order) -> None:
    if "://" in order.name:
        raise BadValue("give a name for the collection before the address: harvest COLLECTION URL")
    if order.name or not order.is_command:
        check_collection_name(order.name)
    elif order.sets or order.prefix or order.query or order.confirm_removal:
        raise BadValue("--set, --prefix, --query and --confirm-removal are for one collection; name it")
    if order.url and not order.query and not order.url.lower().startswith(("z39", "tcp:", "ssl:")):
        pasted = Address.parse(order.url).arguments
        window(pasted.get("from", ""), pasted.get("until", ""))
    if (order.full or order.confirm_removal) and (order.since, order.until) != (None, None):
        since, until = map(order.option, ("since", "until"))
        raise BadValue(f"a full run asks for everything, so it takes no {since} or {until}")


def check_order_suits_source(site: Site, order: Order) -> None:
    is_for_oai = order.sets or order.prefix or (order.since, order.until) != (None, None)
    if order.name and is_for_oai and _is_copy(site, order):
        sets, prefix, since, until = map(order.option, ("sets", "prefix", "since", "until"))
        raise BadValue(f"{sets}, {prefix}, {since} and {until} are for OAI-PMH, not for a query")


async def run_harvests(
    site: Site,
    order: Order,
    reports: Sequence[Report],
    progress_of: Callable[[str], Progress],
    tell: Callable[[str], None],
) -> None:
    """Side by side. Each report names a collection, and is filled, failures included."""
    # Imported here, so that the other commands start without the HTTP client.
    from gateway.harvesting.copying import copy
    from gateway.harvesting.harvester import harvesting

    async def run(harvester: "Harvester", report: Report) -> None:
        own, progress = replace(order, name=report.collection), progress_of(report.collection)
        try:
            if await asyncio.to_thread(_is_copy, site, own):
                await copy(site, harvester.scribe, own, report, progress)
            else:
                await harvester.harvest(own, report, progress)
        except GatewayError as error:
            report.failed = True
            report.error(str(error))

    async with harvesting(site, tell) as harvester:
        await asyncio.gather(*(run(harvester, each) for each in reports))


def _is_copy(site: Site, order: Order) -> bool:
    is_not_oai = order.url and not order.url.strip().lower().startswith("http")
    return bool(order.query or is_not_oai or Copied.of(site.store.collection_row(order.name)))
