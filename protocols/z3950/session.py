"""One client's conversation, as messages in and messages out."""

import dataclasses
import logging
from collections.abc import Awaitable, Callable
from time import perf_counter
from typing import Any

from msgspec.structs import replace

from core.access import Caller
from core.errors import AccessDenied, GatewayError, UnknownCollection
from core.library import Library
from core.traffic import is_failure
from protocols.z3950 import messages, presenting, scanning, searching, sorting
from protocols.z3950.ber import ProtocolError
from protocols.z3950.context import Context
from protocols.z3950.diagnostics import Bib1, Refusal, refusal_for
from protocols.z3950.messages import Close, CloseReason, InitRequest, Message
from protocols.z3950.negotiation import credentials, negotiate
from protocols.z3950.result_sets import ResultSets
from protocols.z3950.settings import Z3950Settings
from protocols.z3950.uses import Uses

logger = logging.getLogger(__name__)

_DELETED, _NEVER_EXISTED, _DISCARDED, _NOT_ALL_DELETED = 0, 1, 2, 9
_EXTENDED_FAILURE = 3
_WRONG_PASSWORD = "the user name or password is wrong"

# For each request: what answers it, and what says that this failed.
_SERVICES: dict[
    type[Message], tuple[Callable[[Context, Any], Awaitable[Message]], Callable[[Context, Refusal], Message]]
] = {
    messages.SearchRequest: (searching.search, searching.failed),
    messages.PresentRequest: (presenting.present, presenting.failed),
    messages.ScanRequest: (scanning.scan, scanning.failed),
    messages.SortRequest: (sorting.sort, sorting.failed),
}


class Session:
    def __init__(self, library: Library, settings: Z3950Settings, uses: Uses, stranger: Caller) -> None:
        self._library = library
        self._settings = settings
        self._uses = uses
        # The client as the connection shows it, before Init.
        self._stranger = stranger
        self._has_wrong_password = self._has_failed = False
        self._context: Context | None = None
        # The last response has been given.
        self.is_over = False

    async def answer(self, request: Message) -> Message | None:
        """Raises `ProtocolError`."""
        started, self._has_failed = perf_counter(), False
        try:
            response = await self._response(request)
        finally:
            self._library.traffic.count("z3950", perf_counter() - started, self._has_failed)
        if response and request.reference is not None:
            return replace(response, reference=request.reference)
        return response

    def refuse(self, request: Message, error: GatewayError) -> Message | None:
        """None for a request whose response has no place for a diagnostic."""
        if self._context is None or type(request) not in _SERVICES:
            return None
        self._library.traffic.count("z3950", 0, has_failed=True)
        response = _SERVICES[type(request)][1](self._context, refusal_for(error))
        return replace(response, reference=request.reference)

    def farewell(self, reason: CloseReason, why: str) -> Close | None:
        """Version 2 has no Close: there, a connection just ends."""
        if self._context and self._context.agreement.version < 3:
            return None
        return Close(reason, why.encode("ascii", "replace"))

    async def _response(self, request: Message) -> Message | None:
        if isinstance(request, InitRequest):
            return await self._init(request)
        if isinstance(request, Close):
            self.is_over = True
            return Close(CloseReason.FINISHED)
        if (context := self._context) is None:
            raise ProtocolError(f"{type(request).__name__} came before Init")
        if isinstance(request, messages.DeleteRequest):
            return _delete(context.sets, request)
        if isinstance(request, messages.TriggerRequest):
            return None
        if isinstance(request, messages.ExtendedRequest):
            refusal = Refusal(Bib1.EXTENDED_SERVICE, "this server is read-only")
            return messages.ExtendedResponse(_EXTENDED_FAILURE, [context.agreement.diagnostic(refusal)])
        if type(request) not in _SERVICES:
            raise ProtocolError(f"{type(request).__name__} is not a request")
        serve, failed = _SERVICES[type(request)]
        try:
            return await serve(context, request)
        except GatewayError as error:
            self._has_failed = is_failure(error)
            if self._has_wrong_password and isinstance(error, AccessDenied | UnknownCollection):
                return failed(context, Refusal(Bib1.ACCESS_DENIED, f"{error.subject}: {_WRONG_PASSWORD}"))
            return failed(context, refusal_for(error))
        except Exception:
            self._has_failed = True
            logger.exception("answering a %s failed", type(request).__name__)
            return failed(context, Refusal(Bib1.PERMANENT_SYSTEM_ERROR, "the server's log has the cause"))

    async def _init(self, request: InitRequest) -> Message:
        """A second Init starts afresh."""
        agreement, response = negotiate(request, self._settings, self._library.limits)
        user, password = credentials(request, agreement)
        caller = dataclasses.replace(self._stranger, user=user, password=password)
        # Catalogues send whatever their target list holds, so wrong credentials only make a stranger.
        self._has_wrong_password = (
            bool(password)
            and self._library.takes_passwords
            and not await self._library.has_right_password(caller)
        )
        if self._has_wrong_password and agreement.version > 2:
            note = messages.Note(text=f"{_WRONG_PASSWORD}; open collections can still be searched".encode())
            response = replace(response, notes=(*(response.notes or ()), note))
        sets = ResultSets(self._settings.result_sets, agreement.decode)
        self._context = Context(self._library, caller, agreement, self._uses, sets)
        self.is_over = not response.accepted
        return response


def _delete(sets: ResultSets, request: messages.DeleteRequest) -> messages.DeleteResponse:
    if request.everything:
        sets.clear()
        return messages.DeleteResponse(_DELETED)
    statuses = []
    for name in request.set_names:
        missing = _DISCARDED if sets.was_discarded(name) else _NEVER_EXISTED
        statuses.append(messages.DeleteStatus(name, _DELETED if sets.delete(name) else missing))
    all_deleted = all(each.status == _DELETED for each in statuses)
    return messages.DeleteResponse(_DELETED if all_deleted else _NOT_ALL_DELETED, statuses)
