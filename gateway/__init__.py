"""Search library records by place, time and words.

The names in `__all__` are the Python API, and those of `gateway.plugins` are for plug-ins. The other modules
(configuration, the command line, and the wiring of the other three packages) are internal.
"""

from typing import TYPE_CHECKING

from gateway.lazy_names import lazy_names

__all__ = [
    "AsyncLibrary",
    "GatewayError",
    "Library",
    "Record",
    "Report",
    "Results",
    "RunFailed",
    "crosswalk",
    "mount",
]

if TYPE_CHECKING:
    from core.errors import GatewayError
    from gateway.api.blocking import Library
    from gateway.api.converting import crosswalk
    from gateway.api.library import AsyncLibrary
    from gateway.api.mounting import mount
    from gateway.api.reports import Report, RunFailed
    from gateway.api.results import Record, Results
else:
    __getattr__, __dir__ = lazy_names(
        __name__,
        {
            "core.errors": "GatewayError",
            "gateway.api.blocking": "Library",
            "gateway.api.converting": "crosswalk",
            "gateway.api.library": "AsyncLibrary",
            "gateway.api.mounting": "mount",
            "gateway.api.reports": "Report RunFailed",
            "gateway.api.results": "Record Results",
        },
    )
