"""The service `status`: a page of what its caller may know. It shows nothing of other callers."""

from urllib.parse import urlencode

from aiohttp import web
from lxml import etree

from core.access import Service
from core.ranking import rankers
from core.version import VERSION
from crosswalks.xmltools import Element, add
from protocols.adl.calls import Call
from protocols.adl.grammars import grammar_names

_HEADERS = {"Content-Security-Policy": "default-src 'none'", "X-Content-Type-Options": "nosniff"}


async def status(call: Call) -> web.Response:
    library, limits = call.library, call.library.limits
    page = etree.Element("html", lang="en")
    title = f"{library.identity.name}: status"
    add(add(page, "head"), "title", title)
    body = add(page, "body")
    add(body, "h1", title)
    facts = add(body, "dl")
    for name, value in (
        ("Version", f"adl-gateway {VERSION}"),
        ("A search may take", f"{limits.search_seconds:g} seconds"),
        ("A result set is kept for", f"{limits.result_set_seconds:g} seconds after its last use"),
        ("Rankers", ", ".join(rankers())),
    ):
        add(facts, "dt", name)
        add(facts, "dd", value)
    add(body, "h2", "Collections")
    await _add_collections(add(body, "table"), call)
    add(body, "h2", "Grammars")
    grammars = add(body, "ul")
    for name in grammar_names():
        add(add(grammars, "li"), "a", name, {"href": f"grammars/{name}"})
    text = etree.tostring(page, method="html", encoding="unicode", doctype="<!DOCTYPE html>")
    return web.Response(text=text, content_type="text/html", headers=_HEADERS)


async def _add_collections(table: Element, call: Call) -> None:
    library = call.library
    heads = add(table, "tr")
    for head in ("Name", "Title", "Kept", "Open to your searches"):
        add(heads, "th", head, {"scope": "col"})
    described = {each.name for each in await library.collections(call.caller, Service.DESCRIBE)}
    searchable = {each.name for each in await library.collections(call.caller, Service.SEARCH)}
    for each in await library.collections(call.caller):
        row = add(table, "tr")
        if each.name in described:
            add(
                add(row, "td"), "a", each.name, {"href": "collection?" + urlencode({"collection": each.name})}
            )
        else:
            add(row, "td", each.name)
        add(row, "td", library.about(each.name).title if each.name in described else "")
        add(row, "td", "here" if each.is_local else "elsewhere")
        add(row, "td", "yes" if each.name in searchable else "no")
