"""The connections of one port: how many there may be, who makes way, and their deadlines."""

import asyncio
import time
from abc import ABC, abstractmethod
from collections.abc import Container
from dataclasses import dataclass
from typing import cast

from core.limits import Limits
from core.workload import Workload, holder_of

TOO_MANY = "too many connections (limits.connections)"
# For a client to read the last message, or to get its answers after it has closed its own side.
PARTING_SECONDS = 5
# For a client without room, or of a server that is stopping, to say what it wants.
GRACE_SECONDS = 1


def too_slow(limits: Limits, workload: Workload) -> str:
    """Counts the refusal, and gives its words."""
    workload.refusals["request_seconds"] += 1
    return f"no whole request came within {limits.request_seconds:g} seconds (limits.request_seconds)"


@dataclass(frozen=True)
class Room:
    """What one port may take."""

    connections: int
    # How many more may be open while they are turned away or take their leave.
    spare: int
    # A proxy speaks for many, and never has to make way.
    proxies: Container[str] = ()


class Place:
    """One accepted socket, from before its TLS handshake until it is closed."""

    def __init__(self, places: "Places", address: str) -> None:
        self.places = places
        self.address = address
        self.holder = holder_of(address)
        self.opened = time.monotonic()
        # First the task that greets the client, and then the protocol that serves it.
        self.greeting: asyncio.Task[None] | None = None
        self.connection: Connection | None = None
        self.is_admitted = False

    def cut_off(self) -> None:
        if self.connection:
            self.connection.transport.abort()
        elif self.greeting:
            self.greeting.cancel()
        self.places.vacate(self)


class Connection(asyncio.Protocol, ABC):
    """Deadlines are looked at from outside now and then, so that a request costs no timer."""

    transport: asyncio.Transport

    def __init__(self, place: Place) -> None:
        self.place = place
        self.limits, self.workload = place.places.limits, place.places.workload
        self._unsent, self._unsent_since = 0, 0.0

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self.place.connection = self

    def connection_lost(self, exc: Exception | None) -> None:
        self.place.connection = None
        self.place.places.vacate(self.place)

    def resume_writing(self) -> None:
        self._unsent = 0

    def check(self, now: float) -> None:
        unsent = self.transport.get_write_buffer_size()
        if unsent != self._unsent:
            self._unsent, self._unsent_since = unsent, now
        elif unsent and now - self._unsent_since > self.limits.reply_seconds:
            self.workload.refusals["reply_seconds"] += 1
            self.place.cut_off()
            return
        if not self.transport.is_closing():
            self.check_requests(now)

    @property
    @abstractmethod
    def is_busy(self) -> bool:
        """Whether a request is being answered."""

    @abstractmethod
    def check_requests(self, now: float) -> None:
        """End the connection if a request is overdue."""

    @abstractmethod
    def make_way(self) -> None:
        """End the connection now, since another client needs the room."""

    @abstractmethod
    def wind_down(self) -> None:
        """End the connection after the request in hand, since the server is stopping."""

    def stop_now(self) -> None:
        """The server can wait no longer."""
        self.close()

    def close(self) -> None:
        """What has been written is sent first. A TLS transport is of no use once it is closed twice."""
        if not self.transport.is_closing():
            self.transport.close()


class Places:
    """Any address may fill the port. Once it is full, the one that holds the most makes way for others."""

    def __init__(self, name: str, limits: Limits, workload: Workload, room: Room) -> None:
        self.limits, self.workload = limits, workload
        self.all: set[Place] = set()
        self._name = name
        self._room = room
        # By holder, oldest first. Proxies are left out.
        self._held: dict[str, dict[Place, None]] = {}
        # Those that are not admitted, oldest first, and since when.
        self._leaving: dict[Place, float] = {}

    def take(self, address: str) -> Place:
        place = Place(self, address)
        if len(self.all) - len(self._leaving) < self._room.connections or self._make_room(place.holder):
            place.is_admitted = True
            if address not in self._room.proxies:
                self._held.setdefault(place.holder, {})[place] = None
        else:
            self._leaving[place] = place.opened
        self.all.add(place)
        self.workload.connections[self._name] += 1
        return place

    def can_accept(self) -> bool:
        """If the spare room is full too, whoever has had time enough to leave is cut off."""
        if len(self.all) < self._room.connections + self._room.spare:
            return True
        oldest, since = next(iter(self._leaving.items()))
        if time.monotonic() - since < GRACE_SECONDS:
            return False
        oldest.cut_off()
        return True

    def release(self, place: Place) -> None:
        """It is about to close, and no longer counts towards the limit."""
        if not place.is_admitted:
            return
        place.is_admitted = False
        self._leaving[place] = time.monotonic()
        if place in (held := self._held.get(place.holder, {})):
            del held[place]
            if not held:
                del self._held[place.holder]

    def vacate(self, place: Place) -> None:
        if place in self.all:
            self.release(place)
            del self._leaving[place]
            self.all.remove(place)
            self.workload.connections[self._name] -= 1

    def connections(self) -> list[Connection]:
        return [place.connection for place in self.all if place.connection]

    def _make_room(self, newcomer: str) -> bool:
        self.workload.refusals["connections"] += 1
        most = max(self._held.values(), key=len, default={})
        if len(most) <= len(self._held.get(newcomer, ())) + 1:
            return False
        idle = (place for place in most if not (place.connection and place.connection.is_busy))
        self.release(place := next(idle, None) or next(iter(most)))
        if place.connection:
            place.connection.make_way()
        else:
            place.cut_off()
        return True
