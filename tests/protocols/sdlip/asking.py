"""SDLIP requests, and a collection that answers when it is told to."""

import asyncio

from lxml import etree

from core.buckets import CORE_TYPES
from core.collection import Collection

NAMESPACES = {
    "d": "DAV:",
    "s": "http://interlib.org/SDLIP/1.0#",
    "dc": "http://purl.org/metadata/dublin_core#",
    "g": "urn:x-adl-gateway:sdlip",
}
DECLARED = " ".join(f'xmlns:{prefix}="{uri}"' for prefix, uri in NAMESPACES.items())


def asker(client, **headers):
    async def send(body, status=207, method="SEARCH", **more):
        sent = {"Content-Encoding": "utf-8", **headers, **more}
        response = await client.request(method, "/sdlip", data=body, headers=sent)
        data = await response.read()
        assert (response.status, response.headers["Content-Type"]) == (status, "text/xml"), data
        return xpaths(data) if data else None

    return send


def xpaths(data):
    reply = etree.fromstring(data)
    return lambda path: reply.xpath(path, namespaces=NAMESPACES)


def request(where="", scope="maps", rest="", select="<d:allprop/>"):
    source = f"<d:from><d:scope><d:href> {scope} </d:href></d:scope></d:from>" if scope else ""
    where = where and f"<d:where>{where}</d:where>"
    search = f"<d:basicsearch><d:select>{select}</d:select>{source}{where}{rest}</d:basicsearch>"
    return f"<d:searchrequest {DECLARED}>{search}</d:searchrequest>"


def compare(operator, name, literal):
    return f"<d:{operator}><d:prop><dc:{name}/></d:prop><d:literal>{literal}</d:literal></d:{operator}>"


def elements(**texts):
    return "".join(f"<s:{name}>\n  {text}\n</s:{name}>" for name, text in texts.items())


def operation(name, **parameters):
    return f"<s:{name} {DECLARED}>{elements(**parameters)}</s:{name}>"


def wrapped(query, *names, resSet=None, **parameters):
    subcols = "".join(elements(subcolName=name) for name in names) + (
        elements(resSet=resSet) if resSet else ""
    )
    inside = elements(subcols=subcols, query=query, **parameters)
    return f"<d:searchrequest {DECLARED}><s:SearchRequest>{inside}</s:SearchRequest></d:searchrequest>"


class Held(Collection):
    """Gives another collection's hits once `released` is set."""

    buckets = CORE_TYPES

    def __init__(self, name, inner):
        self.name, self._inner = name, inner
        self.asked, self.released, self.cancelled = asyncio.Event(), asyncio.Event(), asyncio.Event()
        self.is_lower_bound = False

    async def search(self, search):
        self.asked.set()
        try:
            await self.released.wait()
        except asyncio.CancelledError:
            self.cancelled.set()
            raise
        hits = await self._inner.search(search)
        hits.is_lower_bound = self.is_lower_bound
        return hits

    async def item(self, local_id):
        return None
