"""How much a process has in hand, and who is next when that is all it may have."""

import asyncio
from collections import Counter, deque
from ipaddress import IPv6Address, IPv6Network

from core.errors import Overloaded
from core.gatekeepers.networks import ip_address
from core.limits import Limits

# The limits that turn a client away for lack of room or time.
REFUSING_LIMITS = (
    "connections",
    "queued_requests",
    "queue_seconds",
    "running_searches",
    "request_seconds",
    "reply_seconds",
)


def holder_of(address: str) -> str:
    """Who an address counts as when room is shared out. One IPv6 host has a whole /64 to choose from."""
    if ":" in address and isinstance(parsed := ip_address(address), IPv6Address):
        return str(IPv6Network((parsed, 64), strict=False))
    return address


def share_of(limit: int) -> int:
    """The most that one holder may have. A quarter is left for the others."""
    return limit - limit // 4


class Workload:
    """Requests take a place while they are worked on. Those that find none queue, and holders take turns."""

    def __init__(self, limits: Limits) -> None:
        self.in_hand = self.queued = 0
        # By the name of the port.
        self.connections = {"http": 0, "z3950": 0}
        # By the name of the limit.
        self.refusals = Counter(dict.fromkeys(REFUSING_LIMITS, 0))
        self._limits = limits
        self._share = share_of(limits.requests)
        self._held: dict[str, int] = {}
        # The first holder is next. A turn comes out true with a place, and false if it is pushed out.
        self._queues: dict[str, deque[asyncio.Future[bool]]] = {}

    def try_enter(self, holder: str) -> bool:
        held = self._held.get(holder, 0)
        if self.in_hand >= self._limits.requests or held >= self._share:
            return False
        self.in_hand += 1
        self._held[holder] = held + 1
        return True

    async def enter(self, holder: str) -> None:
        """Raises `Overloaded`."""
        if self.try_enter(holder):
            return
        if self.queued >= self._limits.queued_requests:
            self._push_out_for(holder)
        turn: asyncio.Future[bool] = asyncio.get_running_loop().create_future()
        self._queues.setdefault(holder, deque()).append(turn)
        self.queued += 1
        try:
            await asyncio.wait([turn], timeout=self._limits.queue_seconds)
        except asyncio.CancelledError:
            if not turn.done():
                self._unqueue(holder, turn)
            elif turn.result():
                self.leave(holder)
            raise
        if not turn.done():
            self._unqueue(holder, turn)
            raise self.refusal("queue_seconds")
        if not turn.result():
            raise self.refusal("queued_requests")

    def leave(self, holder: str) -> None:
        self.in_hand -= 1
        if held := self._held.pop(holder) - 1:
            self._held[holder] = held
        if self._queues:
            self._call_next()

    def refusal(self, limit: str) -> Overloaded:
        self.refusals[limit] += 1
        return Overloaded(f"the server is too busy; try again shortly (limits.{limit})", limit)

    def _call_next(self) -> None:
        for holder, queue in self._queues.items():
            if self.try_enter(holder):
                self._queues[holder] = self._queues.pop(holder)
                self._unqueue(holder, turn := queue[0])
                turn.set_result(True)
                return

    def _push_out_for(self, newcomer: str) -> None:
        """The longest queue loses its last, unless that is as good as the newcomer's own."""
        greediest, queue = max(self._queues.items(), key=lambda each: len(each[1]))
        if len(queue) <= len(self._queues.get(newcomer, ())) + 1:
            raise self.refusal("queued_requests")
        self._unqueue(greediest, turn := queue[-1])
        turn.set_result(False)

    def _unqueue(self, holder: str, turn: asyncio.Future[bool]) -> None:
        self.queued -= 1
        self._queues[holder].remove(turn)
        if not self._queues[holder]:
            del self._queues[holder]
