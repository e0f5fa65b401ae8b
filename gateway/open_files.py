"""Makes the process's limit on open files and `limits.connections` agree."""

import logging
import sys
from contextlib import suppress

from core.gatekeepers.networks import Networks
from gateway.config import Config
from protocols.connections import Room

logger = logging.getLogger(__name__)

_PORTS = 2
# For the store, the index, targets and the pipes to workers.
_OWN_FILES = 256
_LEAST_SPARE = 64


def room_of_a_port(config: Config, *, warn: bool = True) -> Room:
    """Clients never get the files that the library needs to answer them."""
    wanted, proxies = config.limits.connections, Networks(config.server.proxies)
    spare = max(wanted, _LEAST_SPARE)
    ample = _PORTS * (wanted + spare) + 4 * _OWN_FILES
    files = _raise_limit(ample)
    for_each = (files - min(_OWN_FILES, files // 2)) // _PORTS
    connections = max(1, min(wanted, for_each * 4 // 5))
    if connections < wanted and warn:
        logger.warning(
            "the process may open only %d files, so each port takes %d connections and not %d "
            "(limits.connections); allow it %d with `ulimit -n` or systemd's LimitNOFILE",
            *(files, connections, wanted, ample),
        )
    return Room(connections, max(1, min(spare, for_each - connections)), proxies)


def _raise_limit(wanted: int) -> int:
    """As far as the hard limit allows. Gives how many of those files may be opened."""
    if sys.platform == "win32":
        return wanted
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY or soft >= wanted:
        return wanted
    # macOS has a ceiling below its hard limit.
    with suppress(OSError, ValueError):
        allowed = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
        resource.setrlimit(resource.RLIMIT_NOFILE, (allowed, hard))
        return allowed
    return soft
