"""A catalogue: it searches, sorts, reads and scans, never deletes a set, and now and then reconnects."""

import asyncio
from random import Random
from typing import TypeVar

from benchmarks.soak.questions import Question, WrongAnswer, expect
from protocols.z3950 import ber, codec, oids
from protocols.z3950 import messages as m

T = TypeVar("T", bound=m.Message)

_SIZE = 4 * 1024 * 1024
_BOUNDS = ber.Bounds(_SIZE, 100, 100_000)
_INIT = m.InitRequest(m.bits({0, 1, 2}), m.bits(set(range(16))), _SIZE, _SIZE)
_TITLE = (codec.encode_part(m.Attribute(1, 4)),)
_BY_TITLE = m.SortSpecification(codec.encode_part(m.SortElement(b"title")), 0, 1)
_PAGE, _SCANNED = 5, 10
_RECONNECTING = 0.1


class Catalogue:
    def __init__(self, port: int) -> None:
        self._port = port
        self._streams: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None
        self._frames = ber.FrameReader(_BOUNDS)
        self._searches = 0

    async def visit(self, question: Question, random: Random) -> None:
        if self._streams is None:
            self._streams = await asyncio.open_connection("127.0.0.1", self._port)
            self._frames = ber.FrameReader(_BOUNDS)
            expect("Init accepted", (await self._ask(_INIT, m.InitResponse)).accepted, True)
        self._searches += 1
        name, databases = b"%d" % self._searches, (question.collection.encode(),)
        term = m.AttributedTerm(_TITLE, question.word.encode())
        query = ber.element(b"\xa1", ber.element(b"\x06", oids.BIB_1) + codec.encode_part(m.Operand(term)))
        found = await self._ask(m.SearchRequest(0, 1, 0, True, name, databases, query), m.SearchResponse)
        expect("hits", found.diagnostic or found.hits, question.in_titles)
        if random.random() < 0.3:
            done = await self._ask(m.SortRequest((name,), name, (_BY_TITLE,)), m.SortResponse)
            expect("the sort's status", done.diagnostics or done.status, 0)
        await self._present(name, min(_PAGE, question.in_titles))
        if random.random() < 0.3:
            scan = await self._ask(m.ScanRequest(databases, term, _SCANNED, oids.BIB_1), m.ScanResponse)
            terms = scan.entries.terms if scan.entries else None
            expect("the first scan term", terms and terms[0].term, question.word.encode())
        if random.random() < _RECONNECTING:
            if random.random() < 0.5:
                await self._ask(m.Close(m.CloseReason.FINISHED), m.Close)
            self.hang_up()

    def hang_up(self) -> None:
        if self._streams:
            self._streams[1].transport.abort()
        self._streams = None

    async def _present(self, name: bytes, count: int) -> None:
        page = await self._ask(m.PresentRequest(name, 1, count, syntax=oids.MARC_21), m.PresentResponse)
        records = [codec.decode_part(m.NamedRecord, each).content.record for each in page.records or ()]
        whole = [
            each for each in records if each and each.octets and int(each.octets[:5]) == len(each.octets)
        ]
        expect("whole MARC records", len(whole), count)

    async def _ask(self, request: m.Message, kind: type[T]) -> T:
        assert self._streams
        reader, writer = self._streams
        writer.write(codec.encode(request))
        while not (frame := self._frames.next_frame()):
            if not (data := await reader.read(_SIZE)):
                raise WrongAnswer("the server closed the connection")
            self._frames.feed(data)
        if not isinstance(response := codec.decode(frame, _BOUNDS), kind):
            raise WrongAnswer(f"{response} came in place of a {kind.__name__}")
        return response
