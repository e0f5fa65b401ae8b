"""One visit to each front end over HTTP. Half of the result sets are abandoned."""

import json
import re
from collections.abc import Awaitable, Callable
from random import Random
from typing import Any

from aiohttp import ClientSession

from benchmarks.soak import questions
from benchmarks.soak.questions import BOX, Question, expect, texts

Visit = Callable[[ClientSession, Question, Random], Awaitable[None]]

_PAGE = 5
_SDLIP = 'xmlns:d="DAV:" xmlns:s="http://interlib.org/SDLIP/1.0#"'
_PLACES = ("Springfield", "Paris", "Santa Barbara", "Ohio", "Nairobi")


async def _fetch(http: ClientSession, path: str, method: str = "GET", **options: Any) -> bytes:
    async with http.request(method, path, **options) as response:
        return await response.read()


async def _sru(http: ClientSession, question: Question, random: Random) -> None:
    schema, seconds = random.choice(("dc", "marcxml", "mods")), random.choice((0, 3_600))
    found = await questions.sru(
        http,
        question.collection,
        question.word,
        maximumRecords=_PAGE,
        recordSchema=schema,
        resultSetTTL=seconds,
    )
    expect("diagnostics", texts(found, "diagnostic"), [])
    expect("hits", texts(found, "numberOfRecords"), [str(question.in_titles)])
    expect("records", len(texts(found, "recordData")), min(_PAGE, question.in_titles))


async def _oai(http: ClientSession, question: Question, random: Random) -> None:
    verb = random.choice(("ListRecords", "ListIdentifiers"))
    asked = {"metadataPrefix": "oai_dc", "set": question.collection}
    for _ in range(2):
        page = await _fetch(http, "/oai", params={"verb": verb, **asked})
        expect("errors", texts(page, "error"), [])
        expect("any headers", bool(texts(page, "header")), True)
        if not (token := "".join(texts(page, "resumptionToken"))):
            return
        asked = {"resumptionToken": token}


async def _adl(http: ClientSession, question: Question, random: Random) -> None:
    key = int(await _fetch(http, "/adl/query", "POST", data={"query": question.adl}))
    status = await _fetch(http, f"/adl/results?op=wait&id={key}")
    expect("hits", texts(status, "total-result-count"), [str(question.in_titles)])
    page = await _fetch(http, f"/adl/results?op=multiget&id={key}&from=0&to={_PAGE}")
    expect("results", len(texts(page, "ADL-result")), min(_PAGE, question.in_titles))
    if random.random() < 0.5:
        await _fetch(http, f"/adl/results?op=delete&id={key}")


async def _knf(http: ClientSession, question: Question, random: Random) -> None:
    session = (
        (await _fetch(http, "/knf/session", "POST", data='(get-session-id () "soak")')).split()[1].decode()
    )
    query = (
        f"(start-query (session-id {session}) (maximum-results {_PAGE}) "
        f'(collections "{question.collection}") '
        f'(expression (title (contains-all-words "{question.word}"))))'
    )
    reply = (await _fetch(http, "/knf/query", "POST", data=query)).decode()
    lines = [line.split(": ", 1) for line in reply.split("\r\n") if line]
    expect("errors", dict(lines).get("error"), None)
    expect("hits", dict(lines).get("total"), str(question.in_titles))
    expect("objects", sum(name == "object-id" for name, _ in lines), min(_PAGE, question.in_titles))
    if random.random() < 0.5:
        stop = f"(stop-query (session-id {session}) (query-id {dict(lines)['query-id']}))"
        await _fetch(http, "/knf/query", "POST", data=stop)


async def _sdlip(http: ClientSession, question: Question, random: Random) -> None:
    search = (
        f"<s:SearchRequest><s:numDocs>{_PAGE}</s:numDocs><s:query>{question.adl}</s:query></s:SearchRequest>"
    )
    found = await _fetch(
        http, "/sdlip", "SEARCH", data=f"<d:searchrequest {_SDLIP}>{search}</d:searchrequest>"
    )
    expect("hits", texts(found, "expectedTotal"), [str(question.in_titles)])
    expect("documents", len(texts(found, "response")) - 1, min(_PAGE, question.in_titles))
    if random.random() < 0.5:
        which = f"<s:serverSID>{texts(found, 'serverSID')[0]}</s:serverSID><s:reqID>0</s:reqID>"
        await _fetch(http, "/sdlip", "SEARCH", data=f"<s:cancelRequest {_SDLIP}>{which}</s:cancelRequest>")


async def _api(http: ClientSession, question: Question, random: Random) -> None:
    asked = {"q": question.word, "bbox": BOX, "limit": _PAGE}
    found = json.loads(await _fetch(http, f"/api/collections/{question.collection}/items", params=asked))
    expect("hits", found["numberMatched"], question.in_box)
    expect("features", len(found["features"]), min(_PAGE, question.in_box))


async def _web(http: ClientSession, question: Question, random: Random) -> None:
    asked = {"q": question.word, "collection": question.collection}
    page = (await _fetch(http, "/", params=asked)).decode()
    expect("any results", bool(items := re.findall(r'href="(/items/[^"]+)"', page)), True)
    expect("a whole page", b"</html>" in await _fetch(http, random.choice(items)), True)
    if maps := re.findall(r'src="(/map\?[^"]+)"', page):
        expect("a map", bool(await _fetch(http, random.choice(maps).replace("&amp;", "&"))), True)


async def _gazetteer(http: ClientSession, question: Question, random: Random) -> None:
    name = random.choice(_PLACES)
    query = (
        '<gazetteer-service xmlns="http://www.alexandria.ucsb.edu/gazetteer" version="1.2"><query-request>'
        f'<gazetteer-query><name-query operator="equals" text="{name}"/></gazetteer-query>'
        "<report-format>standard</report-format></query-request></gazetteer-service>"
    )
    expect(name, name in texts(await _fetch(http, "/gazetteer", "POST", data=query), "name"), True)


async def _thesaurus(http: ClientSession, question: Question, random: Random) -> None:
    found = await _fetch(http, "/thesaurus/feature-types/get-broader?starting-term=canals")
    expect("the broadest term", texts(found, "term")[-1:], ["manmade features"])


async def _discovery(http: ClientSession, question: Question, random: Random) -> None:
    anywhere = re.sub("<collections>.*</collections>", "", question.adl)
    ranking = await _fetch(http, "/discovery", "POST", data=anywhere)
    expect("the collection is ranked", question.collection in texts(ranking, "title"), True)


VISITS: dict[str, Visit] = {
    "SRU": _sru,
    "OAI-PMH": _oai,
    "ADL": _adl,
    "KNF": _knf,
    "SDLIP": _sdlip,
    "OGC API": _api,
    "Web pages": _web,
    "Gazetteer": _gazetteer,
    "Thesaurus": _thesaurus,
    "Discovery": _discovery,
}
