"""The few sessions that all searches of one target share, and the result sets that each holds."""

import asyncio
import ssl
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

from core.errors import Unavailable
from core.version import PRODUCT, VERSION
from protocols.outgoing.wording import without_secrets
from protocols.z3950 import ber, oids
from protocols.z3950.client.address import Address
from protocols.z3950.client.connection import Connection, Lost
from protocols.z3950.client.replies import UNEXPLAINED, Reply, Welcome, read_init
from protocols.z3950.codec import encode_part
from protocols.z3950.messages import (
    Account,
    CharsetProposal,
    Credentials,
    External,
    InitRequest,
    Note,
    Option,
    UnicodeCharset,
    bits,
    is_set,
)

T = TypeVar("T")

IDLE_SECONDS = 120
REFUSED = "it refused the session"
_SETS_IN_A_SESSION = 8
_MESSAGE_BYTES = 4 * 1024 * 1024
# Room for what a response has around its largest record.
_ENVELOPE_BYTES = 64 * 1024
_OPTIONS = {Option.SEARCH, Option.PRESENT, Option.SCAN, Option.SORT, Option.NAMED_SETS}


@dataclass(frozen=True)
class Access:
    """How to reach a target."""

    name: str
    address: Address
    timeout: float
    record_bytes: int
    connections: int = 4
    user: str = field(default="", repr=False)
    password: str = field(default="", repr=False)
    group: str = field(default="", repr=False)
    # Credentials go as one string, `user/password`.
    open_form: bool = False
    proposes_utf_8: bool = True
    ca_file: str = ""

    def message(self, text: object) -> str:
        return without_secrets(text, (self.password, self.user, self.group))


class Session:
    connection: Connection
    welcome: Welcome

    def __init__(self) -> None:
        self.is_busy = self._has_opened = False
        # The name of each owner's result set, the longest unused first.
        self.sets: dict[object, bytes] = {}
        self.most_sets = 1
        self.idling: asyncio.TimerHandle | None = None

    @property
    def is_open(self) -> bool:
        return self._has_opened and self.connection.is_open

    def begin(self, connection: Connection, welcome: Welcome, most_sets: int) -> None:
        self.connection, self.welcome, self._has_opened = connection, welcome, True
        self.sets.clear()
        self.most_sets = most_sets if is_set(welcome.options, Option.NAMED_SETS) else 1

    def free_name(self) -> bytes:
        """For a new result set, which may replace the one that was longest unused."""
        if len(self.sets) >= self.most_sets:
            return self.sets.pop(next(iter(self.sets)))
        names = (b"default", *(b"%d" % number for number in range(1, self.most_sets)))
        return next(name for name in names if name not in self.sets.values())

    def close(self) -> None:
        if self.idling:
            self.idling.cancel()
        if self.is_open:
            self.connection.close(politely=self.welcome.version >= 3)


class Pool:
    def __init__(self, access: Access) -> None:
        self.access = access
        self.most_sets = _SETS_IN_A_SESSION
        self._sessions = [Session() for _ in range(access.connections)]
        self._released = asyncio.Event()
        # Whether it needs the Init of version 2. None until it has taken one or the other.
        self._is_old: bool | None = None

    async def run(self, work: Callable[[Session], Awaitable[T]], owner: object = None) -> T:
        """In the session that holds the owner's result set, if one does. Failures are `Unavailable`."""
        try:
            async with asyncio.timeout(self.access.timeout):
                while True:
                    while (session := self._free(owner)) is None:
                        await self._released.wait()
                    session.is_busy = True
                    try:
                        if session.is_open or await self._open_if_welcome(session):
                            return (
                                await work(session)
                                if session.idling is None
                                else await self._again(work, session)
                            )
                    finally:
                        self._release(session)
        except TimeoutError:
            reason = f"no answer in {self.access.timeout:g} s"
        except Lost as error:
            reason = str(error)
        except ber.ProtocolError as error:
            reason = f"its answer cannot be read: {error}"
        raise Unavailable(self.access.message(reason), self.access.name)

    async def _again(self, work: Callable[[Session], Awaitable[T]], session: Session) -> T:
        """A connection that has been idle may have been dropped without our hearing of it."""
        assert session.idling
        session.idling.cancel()
        try:
            return await work(session)
        except Lost:
            await self._open(session)
            return await work(session)

    def _free(self, owner: object) -> Session | None:
        for session in self._sessions:
            if owner in session.sets and session.is_open:
                return None if session.is_busy else session
        return min(
            (session for session in self._sessions if not session.is_busy),
            key=lambda each: (each.is_open and each.most_sets == len(each.sets) == 1, not each.is_open),
            default=None,
        )

    def _release(self, session: Session) -> None:
        session.is_busy = False
        if session.is_open:
            session.idling = asyncio.get_running_loop().call_later(IDLE_SECONDS, session.close)
        self._released.set()
        self._released.clear()

    async def _open_if_welcome(self, session: Session) -> bool:
        """A target that turns away one more session has a limit: make do with those that are open."""
        try:
            await self._open(session)
        except Lost:
            if not any(each.is_open for each in self._sessions):
                raise
            self._sessions = [each for each in self._sessions if each is not session]
            return False
        if sum(each.is_open for each in self._sessions) == 1:
            self._sessions += [Session() for _ in range(self.access.connections - len(self._sessions))]
        return True

    async def _open(self, session: Session) -> None:
        session.close()
        session.idling = None
        is_old, is_last_try = bool(self._is_old), self._is_old is not None
        while True:
            connection = await Connection.open(
                self.access.address, self._tls, self.access.record_bytes + _ENVELOPE_BYTES
            )
            try:
                welcome = read_init(await connection.exchange(self._init(is_old), Reply.INIT))
            except Lost:
                # Some old targets hang up on whatever version 2 does not have.
                if is_last_try:
                    raise
            except ber.ProtocolError:
                connection.abort()
                raise
            else:
                if welcome.accepted:
                    self._is_old = is_old
                    return session.begin(connection, welcome, self.most_sets)
                connection.abort()
                if is_last_try or welcome.version >= 3:
                    raise Lost(f"{REFUSED}: {welcome.diagnostic or UNEXPLAINED}")
            is_old = is_last_try = True

    @cached_property
    def _tls(self) -> ssl.SSLContext | None:
        try:
            return (
                ssl.create_default_context(cafile=self.access.ca_file or None)
                if self.access.address.tls
                else None
            )
        except OSError as error:
            raise Lost(f"{self.access.ca_file} cannot be read as certificates: {error.strerror}") from None

    def _init(self, is_old: bool) -> InitRequest:
        access, notes = self.access, None
        options: set[int] = set(_OPTIONS)
        if access.proposes_utf_8 and not is_old:
            options.add(Option.NEGOTIATION)
            proposal = CharsetProposal((encode_part(UnicodeCharset(oids.UTF_8)),))
            notes = (Note(external=External(oids.CHARSET_NEGOTIATION, encode_part(proposal))),)
        user, password, group = access.user.encode(), access.password.encode(), access.group.encode()
        if not (user or password):
            credentials = None
        elif access.open_form or is_old or not password:
            credentials = Credentials(open=b"/".join(filter(None, (user, password))))
        else:
            credentials = Credentials(account=Account(user, password, group))
        return InitRequest(
            versions=bits({0, 1} if is_old else {0, 1, 2}),
            options=bits(options),
            message_size=min(_MESSAGE_BYTES, access.record_bytes),
            record_size=min(access.record_bytes, 2**31 - 1),
            credentials=credentials,
            product_id=PRODUCT.encode(),
            product_name=PRODUCT.encode(),
            product_version=VERSION.encode(),
            notes=notes,
        )

    def forget(self, owner: object) -> None:
        """The set's name will be used again, which frees it at the target without a request."""
        for session in self._sessions:
            session.sets.pop(owner, None)

    def close(self) -> None:
        for session in self._sessions:
            session.close()
