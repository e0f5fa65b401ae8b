"""A made-up OAI-PMH repository that can be told to misbehave, and both ends of a harvest in one process."""

import inspect
import threading
from dataclasses import dataclass, field
from datetime import UTC, datetime
from html import escape

import msgspec
from aiohttp import web

from core.items import Origin, Source
from core.store import ChangeRange
from crosswalks.records import RawRecord
from gateway.config import Config
from gateway.harvesting.harvester import harvesting
from gateway.harvesting.settings import HarvestSettings
from gateway.harvesting.sources import Order
from gateway.loading.preparing import prepare
from gateway.loading.report import Report
from gateway.site import site_over
from protocols.oai import provider

OAI = "http://www.openarchives.org/OAI/2.0/"
DC = f'xmlns:oai_dc="{OAI}oai_dc/" xmlns:dc="http://purl.org/dc/elements/1.1/"'
JUNE = 1_717_243_200  # 2024-06-01T12:00:00Z


def stamp(seconds):
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def dublin_core(title, more=""):
    return f"<oai_dc:dc {DC}><dc:title>{title}</dc:title>{more}</oai_dc:dc>"


def envelope(inside, time=JUNE):
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<OAI-PMH xmlns="{OAI}">'
        f"<responseDate>{stamp(time)}</responseDate><request>made up</request>{inside}</OAI-PMH>"
    ).encode()


def record(identifier, metadata, time=JUNE, sets=()):
    """With no metadata, a deleted header."""
    status = ' status="deleted"' if metadata is None else ""
    specs = "".join(f"<setSpec>{spec}</setSpec>" for spec in sets)
    header = f"<identifier>{identifier}</identifier><datestamp>{stamp(time)}</datestamp>{specs}"
    inside = "" if metadata is None else f"<metadata>{metadata}</metadata>"
    return f"<record><header{status}>{header}</header>{inside}</record>"


def page(*records, token=None, time=JUNE):
    more = "" if token is None else f"<resumptionToken>{token}</resumptionToken>"
    return envelope(f"<ListRecords>{''.join(records)}{more}</ListRecords>", time)


def error(code, time=JUNE):
    return envelope(f'<error code="{code}">made up</error>', time)


def xml(body, status=200, **headers):
    return web.Response(body=body, status=status, content_type="text/xml", headers=headers)


@dataclass
class Repository:
    # Identifier to (title, datestamp, sets); a title of None is a deletion.
    records: dict = field(default_factory=dict)
    page_size: int = 3
    granularity: str = "YYYY-MM-DDThh:mm:ssZ"
    deleted_record: str = "persistent"
    # Prefix to a function from a title to metadata.
    formats: dict = field(default_factory=lambda: {"oai_dc": dublin_core})
    time: int = JUNE
    # Raising it makes the earlier tokens unknown, as a restart would.
    epoch: int = 0
    # Given (request, page number, the right body) for ListRecords. It may return a response or bytes.
    fault: object = None
    requests: list = field(default_factory=list)
    url: str = ""

    def fill(self, count):
        for number in range(count):
            self.put(f"r{number:03}", f"Sheet {number}")
        return self

    def put(self, identifier, title, *sets):
        self.records[identifier] = (title, self.time, sets)
        self.time += 1

    @property
    def titles(self):
        return {identifier: title for identifier, (title, _, _) in self.records.items() if title}

    @property
    def lists(self):
        return [dict(each.query) for each in self.requests if each.query.get("verb") == "ListRecords"]

    async def start(self, aiohttp_server):
        application = web.Application()
        application.router.add_get("/oai", self.handle)
        self.url = str((await aiohttp_server(application)).make_url("/oai"))
        return self

    async def handle(self, request):
        self.requests.append(request)
        self.time += 1
        verb = request.query["verb"]
        if verb != "ListRecords":
            return xml(envelope(f"<{verb}>{self._about(verb)}</{verb}>", self.time))
        number, body = self._list(request.query)
        answer = self.fault(request, number, body) if self.fault else None
        answer = await answer if inspect.isawaitable(answer) else answer
        return xml(answer or body) if answer is None or isinstance(answer, bytes) else answer

    def _about(self, verb):
        if verb == "Identify":
            return (
                f"<repositoryName>Made-up maps</repositoryName><deletedRecord>{self.deleted_record}"
                f"</deletedRecord><granularity>{self.granularity}</granularity>"
            )
        if verb == "ListSets":
            specs = {spec for _, _, sets in self.records.values() for spec in sets}
            return "".join(f"<set><setSpec>{s}</setSpec><setName>All of {s}</setName></set>" for s in specs)
        return "".join(
            f"<metadataFormat><metadataPrefix>{each}</metadataPrefix></metadataFormat>"
            for each in self.formats
        )

    def _list(self, query):
        given = [query.get(name, "") for name in ("metadataPrefix", "from", "until", "set")]
        number, after = 1, ""
        if token := query.get("resumptionToken"):
            if not token.startswith(f"{self.epoch}&+ %"):
                return 0, error("badResumptionToken", self.time)
            _, number, after, *given = token.split("&+ %")
        prefix, since, until, wanted = given
        if max(len(since), len(until)) > len(self.granularity):
            return 0, error("badArgument", self.time)
        if prefix not in self.formats:
            return 0, error("cannotDisseminateFormat", self.time)
        found = [
            (identifier, title, time, sets)
            for identifier, (title, time, sets) in sorted(self.records.items())
            if since <= stamp(time) and stamp(time)[: len(until)] <= until and wanted in ("", *sets)
            if identifier > after
        ]
        if not found:
            return int(number), error("noRecordsMatch", self.time)
        chosen, more = found[: self.page_size], found[self.page_size :]
        # The separator has the characters that a careless client would send unescaped.
        token = "&+ %".join(map(str, (self.epoch, int(number) + 1, chosen[-1][0], *given))) if more else ""
        listed = (
            record(i, title and self.formats[prefix](title), time, sets) for i, title, time, sets in chosen
        )
        return int(number), page(*listed, token=escape(token), time=self.time)


def site_of(store, *, oai=None, library=None, **collections):
    """Each further keyword is the table of a harvested collection."""
    config = msgspec.convert({"oai": oai or {}, "library": library or {}}, Config)
    tables = {name: msgspec.convert(table, HarvestSettings) for name, table in collections.items()}
    config = msgspec.structs.replace(config, collections=tables)
    return site_over(store, config)


async def harvest(site, url="", name="mirror", *, fails=False, **order):
    """`fails` is None where either outcome will do. The report also has what was told, as `told`."""
    report = Report(name)
    report.told = []
    async with harvesting(site, report.told.append) as harvester:
        await harvester.harvest(Order(name, url, **order), report)
    assert fails in (report.failed, None), report.errors
    return report


def counts(report):
    return report.added, report.changed, report.unchanged, report.deleted, report.skipped


def items(store, name="mirror"):
    return store.changes(ChangeRange([name], 0, 2**60), 1_000_000)


def titles(store, name="mirror"):
    return {item.local_id: item.title for item in items(store, name) if not item.deleted}


def provider_application(site):
    application = web.Application()
    application.add_routes(provider.routes(site.library, site.config.oai.provider_settings()))
    return application


def prepared(local_id, title, more="", sets=None):
    """A Dublin Core record that is ready to store; with `sets`, a harvested one."""
    origin = None if sets is None else Origin("http://maps.example.org/oai", "2024-06-12", tuple(sets))
    [ready] = prepare(
        [RawRecord(Source("oai_dc", dublin_core(title, more).encode()), "", local_id, origin)], ""
    )
    return ready.record


def store_records(store, name, *records):
    with store.writer() as writer, writer.transaction(name) as transaction:
        transaction.put(records)


def save_sets(site):
    with site.store.writer() as writer:
        for name, each in site.config.oai.provider_settings().saved_sets.items():
            writer.save_set(name, each.query, threading.Event())
