"""Queries, and a client that checks every ADL document against its served grammar."""

import asyncio
from functools import cache
from io import StringIO

from aiohttp import web
from lxml import etree

from core.buckets import CORE_TYPES
from core.collection import Collection
from protocols.adl.grammars import grammar
from protocols.adl.server import routes


class NeverAnswers(Collection):
    name = "slow"
    buckets = CORE_TYPES

    def __init__(self):
        self.started, self.stopped = asyncio.Event(), asyncio.Event()

    async def search(self, search):
        self.started.set()
        try:
            await asyncio.Event().wait()
        finally:
            self.stopped.set()

    async def item(self, local_id):
        return None


def application(library):
    made = web.Application()
    made.add_routes(routes(library))
    return made


@cache
def _dtd(root_name):
    return etree.DTD(StringIO(grammar(f"{root_name}.dtd")))


def checked(root):
    _dtd(root.tag).assertValid(root)
    return root


def constraint(kind, bucket, operator, operand):
    content = f"<bucket>{bucket}</bucket><operator>{operator}</operator>{operand}"
    return f"<{kind}-constraint>{content}</{kind}-constraint>"


def title(text, operator="contains-all-words"):
    return constraint("textual", "adl:titles", operator, f"<text>{text}</text>")


def box(west, south, east, north, tag="box"):
    return (
        f"<{tag}><north>{north}</north><south>{south}</south><east>{east}</east><west>{west}</west></{tag}>"
    )


def polygon(bounds, *ring):
    vertices = "".join(
        f"<vertex><latitude>{y}</latitude><longitude>{x}</longitude></vertex>" for x, y in ring
    )
    return f"<polygon>{box(*bounds, 'bounding-box')}<vertices>{vertices}</vertices></polygon>"


def place(operator, region):
    return constraint("spatial", "adl:geographic-locations", operator, region)


def dates(begin, end):
    return constraint(
        "temporal", "dates", "overlaps", f"<range><begin>{begin}</begin><end>{end}</end></range>"
    )


def document(body, collections=("maps",), tail=""):
    names = "".join(f"<collection>{name}</collection>" for name in collections)
    return f"<ADL-query><collections>{names}</collections>\n{body}{tail}</ADL-query>"


async def start(client, query, **arguments):
    response = await client.post("/adl/query", data={"query": query, **arguments})
    assert response.status == 200, await response.text()
    return int(await response.text())


async def xml(client, service, **arguments):
    response = await client.get(f"/adl/{service}", params=arguments)
    assert (response.status, response.content_type) == (200, "text/xml"), await response.text()
    root = etree.fromstring(await response.read())
    return checked(root) if root.tag.startswith("ADL-") else root


async def identifiers(client, key):
    await xml(client, "results", id=key, op="wait")
    listed = await xml(client, "results", id=key, op="multiget", to=100, **{"from": 0})
    return listed.xpath("ADL-result/identifier/text()")


async def found(client, query, **arguments):
    return await identifiers(client, await start(client, query, **arguments))


async def refusal(client, service, headers=None, **arguments):
    response = await client.get(f"/adl/{service}", params=arguments, headers=headers)
    return response.status, await response.text(errors="replace")
