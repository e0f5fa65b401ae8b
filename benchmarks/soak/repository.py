"""A made-up OAI-PMH repository in which a part of the records has changed whenever it is asked."""

import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web

from protocols.oai.protocol import datestamp

# Every title has this word, so a search for it always finds them all.
WORD = "sheet"
RECORDS = 1_000
_CHANGED, _PAGE = 200, 100
_OAI = "http://www.openarchives.org/OAI/2.0/"
_ABOUT = {
    "Identify": "<repositoryName>Made-up sheets</repositoryName><deletedRecord>persistent</deletedRecord>"
    "<granularity>YYYY-MM-DDThh:mm:ssZ</granularity>",
    "ListMetadataFormats": "<metadataFormat><metadataPrefix>oai_dc</metadataPrefix></metadataFormat>",
}


class Repository:
    def __init__(self) -> None:
        self.url = ""
        # How many harvests have begun. The titles that one gets have the word `editionN`.
        self.edition = 0

    @asynccontextmanager
    async def serving(self) -> AsyncIterator["Repository"]:
        application = web.Application()
        application.router.add_get("/oai", self._answer)
        runner = web.AppRunner(application, access_log=None)
        await runner.setup()
        try:
            await web.TCPSite(runner, "127.0.0.1", 0).start()
            self.url = f"http://127.0.0.1:{runner.addresses[0][1]}/oai"
            yield self
        finally:
            await runner.cleanup()

    async def _answer(self, request: web.Request) -> web.Response:
        verb, now = request.query["verb"], datestamp(int(time.time()))
        inside = self._page(request, now) if verb == "ListRecords" else _ABOUT.get(verb, "")
        return web.Response(
            text=f'<OAI-PMH xmlns="{_OAI}"><responseDate>{now}</responseDate><request>{self.url}</request>'
            f"<{verb}>{inside}</{verb}></OAI-PMH>",
            content_type="text/xml",
        )

    def _page(self, request: web.Request, now: str) -> str:
        if token := request.query.get("resumptionToken"):
            start, end = map(int, token.split("-"))
        else:
            self.edition += 1
            start = self.edition * _CHANGED
            end = start + (_CHANGED if "from" in request.query else RECORDS)
        records = "".join(self._record(each % RECORDS, now) for each in range(start, start + _PAGE))
        following = f"{start + _PAGE}-{end}" if start + _PAGE < end else ""
        return f"{records}<resumptionToken>{following}</resumptionToken>"

    def _record(self, number: int, now: str) -> str:
        west, south = -125 + (number + self.edition) % 50, 25 + number % 20
        return (
            f"<record><header><identifier>r{number}</identifier><datestamp>{now}</datestamp></header>"
            f'<metadata><dc xmlns="{_OAI}oai_dc/" xmlns:dc="http://purl.org/dc/elements/1.1/">'
            f"<dc:title>Made-up {WORD} {number}, edition{self.edition}</dc:title><dc:coverage>"
            f"westlimit={west}; southlimit={south}; eastlimit={west + 1}; northlimit={south + 1}"
            "</dc:coverage></dc></metadata></record>"
        )
