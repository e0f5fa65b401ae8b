"""The ways in for records: each hands something to the gateway, and says how it was taken."""

import asyncio
import base64
import http.client
import socket
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import urlencode

from benchmarks.limits.scene import PASSWORD, USER, Scene
from benchmarks.limits.trials import Answer, Failure
from core.errors import GatewayError
from crosswalks.formats import ReadOptions, formats
from crosswalks.mapping import load_mapping
from crosswalks.records import BrokenRecord
from gateway.config import read_config
from gateway.harvesting.harvester import harvesting
from gateway.harvesting.sources import Order
from gateway.loading.load import Load, load
from gateway.loading.progress import Progress
from gateway.loading.report import Report
from protocols.z3950 import ber, codec, oids
from protocols.z3950 import messages as m

BOUNDS = ber.Bounds(10**9, 10**6, 10**8)
FORM = "application/x-www-form-urlencoded"
# In an input, these stand for the far server's address and for a file that nothing may read.
FAR, PRIVATE = "FAR-ADDRESS", "PRIVATE-FILE"
_SECRET = "a made-up secret"


def located(scene: Scene, given: str | bytes) -> bytes:
    if isinstance(given, bytes):
        return given
    (private := scene.folder / "private.txt").write_text(_SECRET)
    return given.replace(FAR, scene.far_url).replace(PRIVATE, private.as_uri()).encode()


def request(
    scene: Scene, path: str, body: str | bytes | None = None, kind: str = "text/xml", signed_in: bool = False
) -> tuple[int, str]:
    login = {"Authorization": "Basic " + base64.b64encode(f"{USER}:{PASSWORD}".encode()).decode()}
    headers = {"Content-Type": kind, **(login if signed_in else {})}
    with closing(http.client.HTTPConnection("127.0.0.1", scene.ports()[0])) as connection:
        # A refusal may come before all has been sent.
        with suppress(ConnectionError):
            connection.request(
                "GET" if body is None else "POST", path, body and located(scene, body), headers
            )
        reply = connection.getresponse()
        text = reply.read().decode(errors="replace")
    if _SECRET in text:
        raise Failure("a file that the input names was read")
    return reply.status, text


def _reported(report: Report) -> Answer:
    said = "\n".join([*report.errors, *report.skips, *(each.example for each in report.warnings.values())])
    if "crosswalk failed" in said:
        raise Failure(said[:500])
    return Answer(report.added > 0 and not (report.errors or report.skipped), said)


def loaded(scene: Scene, given: str | bytes | Callable[[Path], None], name: str = "") -> Answer:
    """A file's content, or a function that fills a folder."""
    report = Report(name or scene.new_name())
    path = scene.folder / "inputs" / report.collection
    path.parent.mkdir(exist_ok=True)
    if callable(given):
        path.mkdir()
        given(path)
    else:
        path.write_bytes(located(scene, given))
    load(
        scene.site.store,
        Load((str(path),), ReadOptions(limits=scene.site.library.limits)),
        report,
        Progress(),
    )
    if any(scene.folder.glob("**/escaped*")):
        raise Failure("a member of an archive was written out")
    return _reported(report)


def loaded_and_shown(scene: Scene, given: str | bytes) -> Answer:
    """The record, whose identifier is `r`, is also written in every format and shown on its page."""
    answer = loaded(scene, given, name := scene.new_name())
    scene.site.store.refresh()
    if item := scene.site.store.item(name, "r"):
        for each in formats().values():
            with suppress(BrokenRecord):
                if each.writer and _SECRET.encode() in each.writer.record(item):
                    raise Failure("a file that the input names was read")
        for path in (f"/items/{item.id}", f"/adl/metadata?view=full&id={item.id}", f"/?collection={name}"):
            if (reply := request(scene, path))[0] != 200:
                return Answer(False, f"{path}: {reply[1]}")
    return Answer(answer.works and bool(item), answer.text)


def uploaded(scene: Scene, given: str | bytes) -> Answer:
    name = scene.new_name()
    request(scene, "/adl/personal/create", urlencode({"collection": name}), FORM, signed_in=True)
    part = b'--edge\r\nContent-Disposition: form-data; name="%s"%s\r\n\r\n%s\r\n'
    body = part % (b"collection", b"", name.encode())
    body += part % (b"metadata", b'; filename="upload"', located(scene, given)) + b"--edge--\r\n"
    status, text = request(scene, "/adl/personal/add", body, "multipart/form-data; boundary=edge", True)
    return Answer(status == 200 and "<error" not in text and "<skip" not in text, text)


def configured(scene: Scene, text: str) -> Answer:
    return _read(scene, text, read_config)


def as_mapping(scene: Scene, text: str) -> Answer:
    return _read(scene, text, load_mapping)


def as_vocabulary(scene: Scene, text: str) -> Answer:
    name = scene.new_name()
    (scene.folder / name).write_bytes(located(scene, text))
    return configured(scene, f'[vocabularies.{name}]\nfile = "{name}"')


def _read(scene: Scene, text: str, read: Callable[[Path], object]) -> Answer:
    (path := scene.folder / "given.toml").write_text(text)
    try:
        read(path)
    except GatewayError as error:
        return Answer(False, str(error))
    return Answer(True, "")


def _play_http(scene: Scene, reply: Callable[[bytes], str | bytes]) -> None:
    """`reply` gives the body for a request's first line."""

    def play(connection: socket.socket) -> None:
        with connection.makefile("rb") as stream:
            line = stream.readline()
            stream.read(int(http.client.parse_headers(stream).get("Content-Length", 0)))
        if b"fetched" in line:
            scene.faults.append("an address in the input was fetched")
        body = located(scene, reply(line))
        packing = b"Content-Encoding: gzip\r\n" * body.startswith(b"\x1f\x8b")
        connection.sendall(b"HTTP/1.0 200 OK\r\nContent-Type: text/xml\r\n%s\r\n%s" % (packing, body))

    scene.play = play


def _split_prolog(record: str) -> tuple[str, str]:
    prolog, end, element = record.rpartition("]>")
    return prolog + end, element


def harvested(scene: Scene, given: str | bytes) -> Answer:
    """Text is one record. Bytes are the whole reply, as they are for targets."""

    def reply(line: bytes) -> str | bytes:
        oai = '{}<OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/">{}</OAI-PMH>'
        if b"ListRecords" not in line:
            listed = "<metadataFormat><metadataPrefix>oai_dc</metadataPrefix></metadataFormat>"
            return oai.format(
                "", f"<Identify/><ListSets/><ListMetadataFormats>{listed}</ListMetadataFormats>"
            )
        if isinstance(given, bytes):
            return given
        prolog, element = _split_prolog(given)
        header = "<header><identifier>r</identifier><datestamp>2020-01-01</datestamp></header>"
        return oai.format(
            prolog, f"<ListRecords><record>{header}<metadata>{element}</metadata></record></ListRecords>"
        )

    async def harvest() -> None:
        async with harvesting(scene.site) as harvester:
            await harvester.harvest(Order(report.collection, f"{scene.far_url}/oai", prefix="oai_dc"), report)

    _play_http(scene, reply)
    report = Report(scene.new_name())
    asyncio.run(harvest())
    return _reported(report)


def _searched(scene: Scene, collection: str) -> Answer:
    """Each search has other words, since replies are remembered."""
    asked = {"version": "1.2", "query": f"dc.title={scene.new_name()}", "recordSchema": "dc"}
    status, text = request(scene, f"/sru/{collection}?{urlencode(asked)}")
    return Answer(status == 200 and "recordData" in text and "diagnostic" not in text, text)


def from_sru_target(scene: Scene, given: str | bytes) -> Answer:
    def reply(line: bytes) -> str | bytes:
        if isinstance(given, bytes):
            return given
        prolog, element = _split_prolog(given)
        return (
            f'{prolog}<s:searchRetrieveResponse xmlns:s="http://www.loc.gov/zing/srw/"><s:version>1.2</s:version>'
            "<s:numberOfRecords>1</s:numberOfRecords>"
            f"<s:records><s:record><s:recordData>{element}</s:recordData></s:record></s:records>"
            "</s:searchRetrieveResponse>"
        )

    _play_http(scene, reply)
    return _searched(scene, "by-sru")


def from_sdlip_target(scene: Scene, given: str | bytes) -> Answer:
    _play_http(scene, lambda line: given)
    return _searched(scene, "by-sdlip")


def from_peer(scene: Scene, given: str | bytes) -> Answer:
    _play_http(scene, lambda line: given)
    return _searched(scene, "by-adl")


def next_message(connection: socket.socket, frames: ber.FrameReader) -> m.Message:
    while not (frame := frames.next_frame()):
        if not (data := connection.recv(1 << 20)):
            raise ConnectionResetError
        frames.feed(data)
    return codec.decode(frame, BOUNDS)


def from_z3950_target(scene: Scene, given: str | bytes) -> Answer:
    def play(connection: socket.socket) -> None:
        frames = ber.FrameReader(BOUNDS)
        while True:
            asked = next_message(connection, frames)
            reply: m.Message
            if isinstance(asked, m.InitRequest):
                reply = m.InitResponse(asked.versions, asked.options, 2**26, 2**26, accepted=True)
            elif isinstance(given, bytes):
                connection.sendall(given)
                return
            elif isinstance(asked, m.SearchRequest):
                reply = m.SearchResponse(1, 0, 1, True)
            else:
                record = m.External(oid=oids.TEXT_XML, octets=located(scene, given))
                connection.sendall(
                    codec.encode(m.PresentResponse(1, 2, 0, [codec.encode_record(b"x", record)]))
                )
                return
            connection.sendall(codec.encode(reply))

    scene.play = play
    return _searched(scene, "by-z3950")
