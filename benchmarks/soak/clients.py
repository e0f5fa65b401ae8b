"""The clients, each of which keeps to one protocol, and the tally of how they fared."""

import asyncio
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import cycle, islice
from random import Random

from aiohttp import ClientSession

from benchmarks.soak.http_visits import VISITS
from benchmarks.soak.questions import Question
from benchmarks.soak.z3950_visits import Catalogue

_Z3950, _SRU_BESIDE_IT = "Z39.50", "SRU on the Z39.50 port"
# Catalogues are the commonest clients.
_MIX = (_Z3950, *VISITS, _SRU_BESIDE_IT, _Z3950, _Z3950, _Z3950, "SRU")
_PATIENCE_SECONDS = 120
_RECONNECTING = 0.2


@dataclass
class Tally:
    clients: int = 0
    # Of each visit, which is one to five requests.
    seconds: list[float] = field(default_factory=list)
    errors: Counter[str] = field(default_factory=Counter)


def session(port: int) -> ClientSession:
    return ClientSession(f"http://127.0.0.1:{port}", raise_for_status=True)


@dataclass
class Crowd:
    http_port: int
    z3950_port: int
    questions: Sequence[Question]
    # The mean of a client's rest between its visits.
    pause: float
    ends: float
    tallies: dict[str, Tally] = field(default_factory=dict)

    async def run(self, clients: int) -> None:
        protocols = enumerate(islice(cycle(_MIX), clients))
        await asyncio.gather(*(self._client(protocol, Random(seed)) for seed, protocol in protocols))

    async def _client(self, protocol: str, random: Random) -> None:
        tally = self.tallies.setdefault(protocol, Tally())
        tally.clients += 1
        catalogue = Catalogue(self.z3950_port)
        port = self.z3950_port if protocol == _SRU_BESIDE_IT else self.http_port
        while time.monotonic() < self.ends:
            async with session(port) as http:
                visit = partial(VISITS.get(protocol, VISITS["SRU"]), http)
                while time.monotonic() < self.ends:
                    if not await self._visit(catalogue.visit if protocol == _Z3950 else visit, tally, random):
                        catalogue.hang_up()
                    if random.random() < _RECONNECTING:
                        break
        catalogue.hang_up()

    async def _visit(
        self, visit: Callable[[Question, Random], Awaitable[None]], tally: Tally, random: Random
    ) -> bool:
        began, is_right = time.monotonic(), True
        try:
            async with asyncio.timeout(_PATIENCE_SECONDS):
                await visit(random.choice(self.questions), random)
        except Exception as error:
            tally.errors[f"{type(error).__name__}: {error}"[:300]] += 1
            is_right = False
        tally.seconds.append(time.monotonic() - began)
        await asyncio.sleep(random.uniform(0, 2 * self.pause))
        return is_right
