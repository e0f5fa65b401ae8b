"""The password gatekeeper."""

import logging
from pathlib import Path
from typing import Annotated, ClassVar, Self

from msgspec import Meta

from core.errors import BadValue
from core.gatekeepers import Caller, Gatekeeper
from core.gatekeepers.logins import Logins
from core.gatekeepers.password_files import normal, read_entries

logger = logging.getLogger(__name__)


class Password(Gatekeeper):
    takes_passwords: ClassVar[bool] = True

    file: Annotated[str, Meta(min_length=1)]
    # Only these of the file's users.
    users: list[str] | None = None

    def __post_init__(self) -> None:
        self._logins = Logins()
        self._hashes: dict[str, str] = {}
        self._version: tuple[int, ...] | None = None

    def located(self, folder: Path) -> Self:
        self.file = str(folder / self.file)
        return self

    def check(self) -> None:
        try:
            if faults := read_entries(Path(self.file)).faults:
                raise BadValue(faults[0])
        except FileNotFoundError:
            logger.warning("there is no %s yet; `adl-gateway password` adds its first user", self.file)

    async def user(self, caller: Caller) -> str:
        if not (caller.user and caller.password and (hashes := self._current())):
            return ""
        user = normal(caller.user)
        hashed = hashes.get(user) or next(iter(hashes.values()))
        if await self._logins.is_right(
            caller.address, user, caller.password, hashed, is_known=user in hashes
        ):
            return user if self.users is None or user in map(normal, self.users) else ""
        return ""

    def _current(self) -> dict[str, str]:
        """An edit counts from the next request on. A faulty line then costs its user, and nobody else."""
        path = Path(self.file)
        try:
            status = path.stat()
            if (version := (status.st_ino, status.st_ctime_ns, status.st_size)) != self._version:
                self._hashes, faults, _ = read_entries(path)
                self._version = version
                for fault in faults:
                    logger.error("%s", fault)
        except FileNotFoundError:
            return {}
        return self._hashes
