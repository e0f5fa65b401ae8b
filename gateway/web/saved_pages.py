"""Signing in and out, and what a user has saved."""

from contextlib import suppress
from dataclasses import replace
from urllib.parse import parse_qsl

from aiohttp import hdrs, web

from core.access import Service
from core.errors import AccessDenied, BadValue, InvalidQuery
from core.saved_results import SavedResults
from gateway.personal.collections import PersonalCollection, PersonalCollections
from gateway.web import sessions, wording
from gateway.web.asking import asked_in
from gateway.web.parameters import Parameters
from gateway.web.search_pages import listing_of
from gateway.web.visits import Visit

COLLECTIONS = web.AppKey("personal_collections", PersonalCollections)
_FIRST_COLLECTION = "saved"
# What a page says after each action. An address can only choose among these.
_DONE = {
    "item": "The item is saved.",
    "results": "The results are copied.",
    "search": "The search is saved.",
    "create": "The collection is made.",
    "remove": "The item is removed.",
    "delete": "The collection is deleted.",
    "forget": "The search is deleted.",
}


async def sign_in(visit: Visit) -> web.Response:
    if not visit.library.takes_passwords:
        raise AccessDenied("this library has no accounts, so there is nothing to sign in to")
    destination, name = visit.parameters.get("next"), visit.parameters.get("user")
    if visit.request.method != hdrs.METH_POST:
        return await visit.page("sign_in", destination=destination, name="", fault="")
    caller = replace(visit.caller, user=name, password=visit.form.get("password", ""))
    if not await visit.library.has_right_password(caller):
        fault = "The user name or the password is wrong."
        return await visit.page("sign_in", 403, destination=destination, name=name, fault=fault)
    await sessions.end(visit.library, visit.request)
    response = visit.redirect(destination)
    response.set_cookie(
        sessions.COOKIE,
        await sessions.begin(visit.library, caller),
        path=f"{visit.root}/",
        httponly=True,
        samesite="Lax",
        secure=visit.base.startswith("https:"),
    )
    return response


async def sign_out(visit: Visit) -> web.Response:
    await sessions.end(visit.library, visit.request)
    response = visit.redirect("/")
    response.del_cookie(sessions.COOKIE, path=f"{visit.root}/")
    return response


async def own_collections(visit: Visit) -> list[PersonalCollection]:
    with suppress(AccessDenied):
        return await visit.request.app[COLLECTIONS].listed(visit.caller)
    return []


async def saved(visit: Visit) -> web.Response:
    searches = SavedResults(visit.library)
    if name := visit.parameters.get("search"):
        results = await searches.open(visit.caller, name)
        await results.wait()
        page = visit.parameters.get("page")
        listing = await listing_of(visit, results, max(1, int(page[:9])) if page.isdecimal() else 1)
        again = written if (written := results.search.as_written).partition("?")[0] == "/" else ""
        return await visit.page("saved_search", name=name, listing=listing, again=again)
    return await visit.page(
        "saved",
        searches=await searches.listed(visit.caller),
        collections=await own_collections(visit),
        done=_DONE.get(visit.parameters.get("done"), ""),
    )


async def save_form(visit: Visit) -> web.Response:
    await visit.library.require(visit.caller, Service.PERSONAL)
    asked = await asked_in(visit)
    asked.sound_search()
    name = ", ".join(each.text for each in asked.limits)[:100] or "Everything"
    return await visit.page("save", asked=asked, name=name, own_collections=await own_collections(visit))


async def change(visit: Visit) -> web.Response:
    caller, given = visit.caller, visit.parameters
    collections, searches = visit.request.app[COLLECTIONS], SavedResults(visit.library)
    match action := given.get("action"):
        case "item":
            await collections.import_items(caller, await _destination(visit), [given.get("id")])
        case "search" | "results":
            asked = await asked_in(visit, Parameters(parse_qsl(given.get("query").removeprefix("?"))))
            results = await visit.library.search(caller, asked.sound_search())
            if action == "search":
                await searches.save(caller, given.get("name"), results)
            else:
                changes = await collections.import_results(caller, await _destination(visit), results)
                if faults := changes.errors + changes.skips:
                    stored = wording.counted(len(changes.identifiers), "item")
                    raise BadValue(f"only {stored} could be copied; {faults[0]}")
        case "create":
            await collections.create(
                caller, "-".join(given.get("name").split()), {"title": given.get("name")}
            )
        case "remove":
            await collections.remove(caller, given.get("collection"), [given.get("id")])
        case "delete":
            await collections.delete(caller, given.get("collection"))
        case "forget":
            await searches.delete(caller, given.get("name"))
        case _:
            raise InvalidQuery(f"{action!r} is not an action: use {', '.join(_DONE)}")
    return visit.redirect(f"/saved?done={action}")


async def _destination(visit: Visit) -> str:
    """A user who has no collection yet gets one."""
    if name := visit.parameters.get("collection"):
        return name
    if own := await own_collections(visit):
        return own[0].name
    made = await visit.request.app[COLLECTIONS].create(
        visit.caller, _FIRST_COLLECTION, {"title": "Saved items"}
    )
    return made.name
