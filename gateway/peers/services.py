"""`/adl/reference`, which mounts a peer's collection, and `/adl/originals`, which gives peers records."""

import asyncio
from functools import partial

from aiohttp import hdrs, web
from msgspec import structs

from core.access import Service, View
from core.errors import BadValue, InvalidQuery, UnknownCollection
from core.items import check_collection_name
from gateway.collection_settings import LocalSettings
from gateway.peers.settings import PeerSettings
from gateway.personal.names import PREFIX
from gateway.site import Site
from protocols import via
from protocols.adl.calls import Call, error_reply, service, xml_reply
from protocols.cross_site import is_cross_site

_OPERATIONS = ("mount", "delete", "list")


def routes(site: Site) -> list[web.RouteDef]:
    return [
        *service(site.library, "reference", partial(_reference, site)),
        *service(site.library, "originals", _originals),
    ]


async def _reference(site: Site, call: Call) -> web.Response:
    peers = site.peers
    await call.library.require(call.caller, Service.ADMIN)
    if call.request.method == hdrs.METH_HEAD:
        return error_reply(405, "use GET or POST")
    # ADL has this service take GET, so a page elsewhere could make an administrator's browser call it.
    if is_cross_site(call.request, call.library):
        return error_reply(403, "a page of another site may not call this service")
    operation = call.arguments.get("op", "mount")
    if operation not in _OPERATIONS:
        raise InvalidQuery(f"op cannot be {operation[:50]!r}; allowed: {', '.join(_OPERATIONS)}")
    await asyncio.to_thread(peers.refresh)
    if operation == "list":
        rows = ((c.name, settings.address, settings.collection) for c, settings in peers.mounts().values())
        return web.Response(text="".join("\t".join(row) + "\n" for row in rows))
    if operation == "mount":
        await _mount(site, call)
    elif not await asyncio.to_thread(peers.unmount, name := call.text("localname").strip()):
        raise UnknownCollection(f"no collection {name[:100]!r} has been mounted by reference", name)
    return web.Response(text="DONE\n")


async def _mount(site: Site, call: Call) -> None:
    from protocols.adl.client import MissingCollection

    peers, collection = site.peers, call.text("collection").strip()
    name = check_collection_name(call.arguments.get("localname", "").strip() or collection)
    user, password = (call.arguments.get(key, "") for key in ("user", "password"))
    given = PeerSettings(url=call.text("baseurl"), collection=collection, user=user, password=password)
    if name.lower() not in peers.mounts():
        _check_free(site, name)
    settings, offered = await given.reached(peers.surroundings)
    try:
        peer = await settings.learnt(peers.surroundings)
    except MissingCollection as error:
        raise BadValue(f"{error}; it offers: {', '.join(offered.collections[:50]) or 'none'}") from None
    settings = structs.replace(settings, collection=peer.collection, **structs.asdict(peer.about))
    # The same again is allowed, since that is how a password or a description is renewed.
    before = peers.mounts().get(name.lower())
    if not before or (before.settings.address, before.settings.collection) != (
        settings.address,
        peer.collection,
    ):
        _check_free(site, name)
    await asyncio.to_thread(peers.mount, name, settings)


def _check_free(site: Site, name: str) -> None:
    if name.lower().startswith(PREFIX):
        raise BadValue(f"names that begin with {PREFIX!r} are for personal collections", name)
    # A table with no type and no records yet is how a mount gets rules of its own.
    is_reserved = not isinstance(site.config.collection(name), LocalSettings | None)
    if is_reserved or site.library.has(name):
        raise BadValue(f"there is already a collection {name!r}; give another localname", name)


async def _originals(call: Call) -> web.Response:
    from protocols.adl.originals import write_originals

    library, caller = call.library, call.caller
    if "item" in call.arguments:
        token = via.item_via.set(via.read_via(call.request.headers.getall(via.HEADER, ()), library.id))
        try:
            # Looked up before the right to its record is checked, so that a loop shows to any reader.
            items = [await library.item(caller, call.text("item"), ())]
        finally:
            via.item_via.reset(token)
        await library.require(caller, Service.READ, items[0].collection, [View.FULL])
    else:
        start, end = call.number("from"), call.number("to")
        if end < start:
            raise InvalidQuery(f"to ({end}) is less than from ({start})")
        results = await library.kept.get(caller, call.number("id"))
        results.raise_if_all_failed()
        items = await library.read(caller, results, start, end - start, [View.FULL])
    return xml_reply(await asyncio.to_thread(write_originals, items))
