"""`/connect`, for whoever sets up a client, and `/status`, for administrators."""

import asyncio
from typing import Any

from aiohttp import web
from yarl import URL

from core.access import Service
from core.errors import AccessDenied
from core.remote.collection import RemoteCollection
from gateway.harvesting.logbook import Logbook
from gateway.harvesting.sources import next_run, source_names, standing
from gateway.loading.load import WARNINGS_KEY
from gateway.site import Site
from gateway.web.visits import Visit
from protocols.credentials import split_credentials

Z3950_PORT = web.AppKey("z3950_port", int)


async def connect(visit: Visit) -> web.Response:
    from protocols.oai.prefixes import PREFIXES

    return await visit.page(
        "connect",
        host=URL(visit.base).host_subcomponent,
        port=visit.request.app[Z3950_PORT],
        server=visit.site.config.server,
        collections=await visit.library.collections(visit.caller, Service.SEARCH),
        prefixes=list(PREFIXES),
    )


async def status(visit: Visit) -> web.Response:
    if not await visit.may(Service.ADMIN):
        raise AccessDenied(
            "the status page is for administrators; the rule `admin` under [access] in the configuration "
            "says who they are"
        )
    collections = await visit.library.collections(visit.caller)
    listed = {each.name.lower() for each in collections}
    # A source whose first harvest failed has no collection yet.
    sources = await asyncio.to_thread(source_names, visit.site)
    harvested = [name for name in sources if await visit.may(Service.LIST, name)]
    return await visit.page(
        "status",
        targets=[each for each in collections if isinstance(each, RemoteCollection)],
        harvests=await asyncio.to_thread(lambda: [_harvest(visit.site, name) for name in harvested]),
        stored=await asyncio.to_thread(_stored, visit.site, listed),
    )


def _harvest(site: Site, name: str) -> dict[str, Any]:
    address = split_credentials((standing(site, name) or {}).get("url", ""))[0]
    runs = Logbook(site.store, name).history()
    return {"name": name, "url": address, "runs": runs, "next": next_run(site, name)}


def _stored(site: Site, listed: set[str]) -> list[dict[str, Any]]:
    stored = []
    for row in site.store.collection_rows():
        if row.name.lower() in listed and not row.owner:
            noted = row.state.get(WARNINGS_KEY)
            if run := next((run for run in Logbook(site.store, row.name).history() if run.warnings), None):
                noted = noted or {"finished": run.finished, "warnings": run.warnings}
            stored.append({"name": row.name, "count": site.store.counts(row).items, "noted": noted})
    return stored
