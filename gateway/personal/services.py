"""The services under `/adl/personal/`: a user's own collections and saved result sets."""

import asyncio
from functools import partial

from aiohttp import hdrs, web

from core.collection import About
from core.errors import BadValue, InvalidQuery
from core.results import ResultSet
from core.saved_results import SavedResults, personal_user
from crosswalks.encodings import UnknownEncoding
from crosswalks.formats import UnknownFormat
from gateway.personal import replies
from gateway.personal.collections import Changes, PersonalCollections
from gateway.personal.uploads import Upload
from gateway.site import Site
from protocols import http
from protocols.adl.calls import Answer, Call, service, xml_reply
from protocols.cross_site import is_cross_site


class _Services:
    def __init__(self, site: Site) -> None:
        self._collections = PersonalCollections(site)
        self._saved = SavedResults(site.library)

    async def list(self, call: Call) -> web.Response:
        collections, saved = (
            await self._collections.listed(call.caller),
            await self._saved.listed(call.caller),
        )
        return xml_reply(replies.holdings(collections, saved))

    async def create(self, call: Call) -> web.Response:
        made = await self._collections.create(call.caller, call.text("collection"), _about(call))
        return xml_reply(replies.holdings([made]))

    async def update(self, call: Call) -> web.Response:
        name = call.text("collection")
        publish = call.flag("published") if "published" in call.arguments else None
        changed = await self._collections.update(call.caller, name, _about(call), publish=publish)
        return xml_reply(replies.holdings([changed]))

    async def delete(self, call: Call) -> web.Response:
        return await _changed(await self._collections.delete(call.caller, call.text("collection")))

    async def add(self, call: Call) -> web.Response:
        upload = await _upload(call)
        return await _changed(await self._collections.add(call.caller, call.text("collection"), upload))

    async def edit(self, call: Call) -> web.Response:
        upload = await _upload(call)
        name, identifier = call.text("collection"), call.text("id")
        return await _changed(await self._collections.edit(call.caller, name, identifier, upload))

    async def remove(self, call: Call) -> web.Response:
        name, identifiers = call.text("collection"), await _identifiers(call)
        return await _changed(await self._collections.remove(call.caller, name, identifiers))

    async def import_(self, call: Call) -> web.Response:
        caller, name = call.caller, call.text("collection")
        if ("id" in call.arguments) == ("results" in call.arguments):
            raise InvalidQuery("give either id, once for each item, or results, the id of a result set")
        if "id" in call.arguments:
            return await _changed(
                await self._collections.import_items(caller, name, await _identifiers(call))
            )
        return await _changed(await self._collections.import_results(caller, name, await _results(call)))

    async def save_results(self, call: Call) -> web.Response:
        name, replace = call.text("name"), call.flag("replace")
        saved = await self._saved.save(call.caller, name, await _results(call), replace=replace)
        return xml_reply(replies.holdings(saved=[saved]))

    async def open_results(self, call: Call) -> web.Response:
        results = await self._saved.open(call.caller, call.text("name"))
        return web.Response(text=f"{await call.library.kept.keep(results)}\n")

    async def delete_results(self, call: Call) -> web.Response:
        await self._saved.delete(call.caller, call.text("name"))
        return web.Response(text="DONE\n")


def routes(site: Site) -> list[web.RouteDef]:
    services = _Services(site)
    answers: dict[str, Answer] = {
        "list": services.list,
        "create": services.create,
        "update": services.update,
        "delete": services.delete,
        "add": services.add,
        "edit": services.edit,
        "remove": services.remove,
        "import": services.import_,
        "save-results": services.save_results,
        "open-results": services.open_results,
        "delete-results": services.delete_results,
    }
    return [
        route
        for name, answer in answers.items()
        for route in service(
            site.library, f"personal/{name}", partial(_guarded, answer), writes=name != "list"
        )
    ]


async def _guarded(answer: Answer, call: Call) -> web.StreamResponse:
    if call.request.method == hdrs.METH_POST and is_cross_site(call.request, call.library):
        # Not `AccessDenied`, which might make the browser ask for a password on the other site's behalf.
        return web.Response(status=403, text="a page of another site cannot change your collections\n")
    await personal_user(call.library, call.caller)
    try:
        response = await answer(call)
    except (UnknownFormat, UnknownEncoding) as error:
        raise BadValue(str(error), error.subject) from error
    response.headers[hdrs.CACHE_CONTROL] = "no-store"
    return response


async def _changed(changes: Changes) -> web.Response:
    return xml_reply(await asyncio.to_thread(replies.changed, changes))


async def _results(call: Call) -> ResultSet:
    return await call.library.kept.get(call.caller, call.number("results"))


async def _identifiers(call: Call) -> list[str]:
    call.text("id")
    return [value for name, value in await http.parameters(call.request) if name == "id" and value]


async def _upload(call: Call) -> Upload:
    """A file keeps its bytes. Text in a form has been decoded already, whatever it declares."""
    request, format = call.request, call.arguments.get("format", "")
    if request.content_type == "multipart/form-data":
        parts = (await request.post()).getall("metadata", [])
        if len(parts) > 1:
            raise InvalidQuery("give metadata once; to upload several files, put them in an archive")
        if parts and not isinstance(part := parts[0], str):
            encoding = call.arguments.get("encoding", "")
            if not isinstance(part, web.FileField):
                return Upload(bytes(part), "", format, encoding)
            part.file.seek(0)
            return Upload(part.file.read(), part.filename, format, encoding)
    if not call.arguments.get("metadata"):
        raise InvalidQuery(
            "the parameter metadata is missing: post a form with the records as a file or as text"
        )
    return Upload(call.text("metadata").encode(errors="replace"), "", format, "utf-8")


def _about(call: Call) -> dict[str, str]:
    return {key: call.arguments[key] for key in About.__struct_fields__ if key in call.arguments}
