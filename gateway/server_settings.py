"""The keys of `[server]` in the configuration."""

from pathlib import Path
from typing import Self

from msgspec import Struct, structs

from core.errors import BadValue
from core.gatekeepers.networks import Networks

STANDARD_ERROR = "-"


class ServerSettings(Struct, frozen=True, forbid_unknown_fields=True):
    # Only these are believed about whom they forward for.
    proxies: str | tuple[str, ...] = ()
    request_log: str = ""
    # PEM files. The key may be in the certificate's.
    certificate: str = ""
    key: str = ""
    require_tls: bool = False

    def __post_init__(self) -> None:
        Networks(self.proxies)
        if not self.certificate and (self.key or self.require_tls):
            raise BadValue(f"{'key' if self.key else 'require_tls'} is set, but certificate is not")

    def located(self, folder: Path) -> Self:
        paths = {key: getattr(self, key) for key in ("request_log", "certificate", "key")}
        given = {key: str(folder / path) for key, path in paths.items() if path not in ("", STANDARD_ERROR)}
        return structs.replace(self, **given)
