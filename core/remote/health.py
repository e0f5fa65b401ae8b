"""How a target has been answering, and the deadline and the rest that follow from that."""

import asyncio
import logging
import math
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from core.errors import GatewayError, LimitExceeded, Unavailable

logger = logging.getLogger(__name__)

# One failure may be one heavy query's, which should not cost everybody the target.
_FAILURES_BEFORE_REST = 2


class Health:
    """What a status page shows. Times are seconds since 1970."""

    def __init__(self, collection: str, timeout: float, rest_seconds: float) -> None:
        self.failures_in_a_row = 0
        self.last_error = ""
        self.last_failure: float | None = None
        self.last_answer: float | None = None
        # How long its last answer took.
        self.seconds: float | None = None
        self._collection = collection
        self._timeout = timeout
        self._rest_seconds = rest_seconds
        self._rests_until = 0.0

    @property
    def state(self) -> str:
        """`untried`, `up`, `failing` or `resting`."""
        if self._rests_until > time.monotonic():
            return "resting"
        return "failing" if self.failures_in_a_row else "up" if self.last_answer else "untried"

    def deadline(self) -> float:
        """For work that begins now, by the event loop's clock."""
        return asyncio.get_running_loop().time() + self._timeout

    def admit(self) -> None:
        """Raises while the target rests."""
        if (left := self._rests_until - time.monotonic()) > 0:
            message = f"it is rested for {math.ceil(left)} more seconds, after failing: {self.last_error}"
            raise Unavailable(message, self._collection)

    @asynccontextmanager
    async def call(self, deadline: float, *, is_proof: bool = True) -> AsyncIterator[None]:
        """Around a call to the target. Not `is_proof` if it may succeed without reaching the target."""
        started = time.monotonic()
        try:
            async with asyncio.timeout_at(deadline):
                yield
        except TimeoutError:
            key = f"collections.{self._collection}.timeout"
            raise self._failed(f"no answer within {self._timeout:g} seconds ({key})") from None
        except (Unavailable, LimitExceeded) as error:
            raise self._failed(str(error)) from error
        except GatewayError:
            self._answered(started)
            raise
        except Exception as error:
            logger.exception("the client of %s failed", self._collection)
            raise self._failed("its answer could not be read; the server's log has the cause") from error
        if is_proof:
            self._answered(started)

    def _answered(self, started: float) -> None:
        self.failures_in_a_row, self._rests_until = 0, 0.0
        self.last_answer, self.seconds = time.time(), time.monotonic() - started

    def _failed(self, reason: str) -> Unavailable:
        if not self.failures_in_a_row:
            logger.info("%s is failing: %s", self._collection, reason)
        self.failures_in_a_row += 1
        self.last_error, self.last_failure = reason, time.time()
        if self.failures_in_a_row >= _FAILURES_BEFORE_REST:
            self._rests_until = time.monotonic() + self._rest_seconds
        return Unavailable(reason, self._collection)
