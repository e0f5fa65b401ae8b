"""The HTTP routes of the two ports."""

from aiohttp import web

from core.gatekeepers.networks import Networks
from core.traffic import PROTOCOLS
from gateway import home_page
from gateway.discovery import services as discovery
from gateway.monitoring import routes as monitoring
from gateway.peers import services as peers
from gateway.personal import services as personal
from gateway.site import Site
from gateway.web.maps import server as maps
from protocols import challenges, counting
from protocols.adl import server as adl
from protocols.gazetteer import server as gazetteer
from protocols.knf import server as knf
from protocols.oai import provider as oai
from protocols.proxies import PROXIES
from protocols.records_api import server as records_api
from protocols.sdlip import server as sdlip
from protocols.sru import server as sru
from protocols.thesaurus import server as thesaurus

# Monitoring does not count itself.
_BY_FIRST_SEGMENT = {each: each for each in PROTOCOLS if each != "z3950"} | dict.fromkeys(
    ("healthz", "metrics")
)


def http_application(site: Site, z3950_port: int) -> web.Application:
    library = site.library
    application = web.Application(client_max_size=library.limits.request_bytes)
    application.add_routes(
        [
            *oai.routes(library, site.config.oai.provider_settings()),
            *sru.routes(library),
            *personal.routes(site),
            *peers.routes(site),
            *adl.routes(library),
            *gazetteer.routes(library),
            *discovery.routes(site),
            *knf.routes(library),
            *sdlip.routes(library),
            *records_api.routes(library),
            *thesaurus.routes(library, site.config.vocabularies.values()),
            *monitoring.routes(site),
        ]
    )
    maps.install(application, library)
    home_page.install(application, site, z3950_port)
    counting.install(application, library.traffic, _protocol_of)
    return _guarded(application, site)


def z3950_port_application(site: Site) -> web.Application:
    application = sru.z3950_port_application(site.library)
    counting.install(application, site.library.traffic, lambda request: "sru")
    return _guarded(application, site)


def _protocol_of(request: web.Request) -> str | None:
    return _BY_FIRST_SEGMENT.get(request.path[1:].partition("/")[0], "web")


def _guarded(application: web.Application, site: Site) -> web.Application:
    application[PROXIES] = Networks(site.config.server.proxies)
    challenges.install(application, site.library)
    return application
