"""`adl-gateway serve`."""

import logging
import re
import socket
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated

import typer

from core.items import DEFAULT_DATABASE
from core.words import fold
from crosswalks.formats import ReadOptions
from gateway.cli import options
from gateway.cli.load import run_load
from gateway.cli.output import print_report, print_table, say
from gateway.config import config_file, config_from
from gateway.loading.files import check_paths
from gateway.loading.load import Load
from gateway.loading.runs import with_own_mapping
from gateway.logs import FORMAT_VARIABLE, LogFormat, log_standard_output, start_logging
from gateway.monitoring.seats import Seat, first_seat
from gateway.server_process import run_server, stop_signal, stopping_at_sigterm, warm_up
from gateway.server_workers import Orders, keep_workers
from gateway.site import DEFAULT_DATA, Site, open_site

Host = Annotated[str, typer.Option(help="The address to listen on; 0.0.0.0 for every one.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="The HTTP port; 0 for any free one.")]
Z3950Port = Annotated[
    int, typer.Option("--z3950-port", min=0, max=65535, help="The Z39.50 port; 0 for any free one.")
]


def serve(
    paths: Annotated[
        list[str] | None,
        typer.Argument(metavar="PATH", help="Load each first, into a collection named after it."),
    ] = None,
    host: Host = "127.0.0.1",
    port: Port = 8080,
    z3950_port: Z3950Port = 2100,
    workers: Annotated[
        int, typer.Option(min=1, max=256, help="How many processes serve; at most one a core.")
    ] = 1,
    log_queries: Annotated[
        bool, typer.Option("--log-queries", help="Log each Z39.50 and SRU query beside its bucket query.")
    ] = False,
    log_format: Annotated[
        LogFormat | None,
        typer.Option(
            case_sensitive=False,
            help=f"How the log is written. [default: text; env var: {FORMAT_VARIABLE}]",
        ),
    ] = None,
    data: options.Data = DEFAULT_DATA,
    config: options.ConfigFile = None,
) -> None:
    """Serve the library over Z39.50, SRU, OAI-PMH, ADL XML and SDLIP."""
    # Imported here, so that the other commands start without the servers.
    from gateway.server import listen

    start_logging(log_format)
    log_standard_output()
    if workers > 1 and sys.platform == "win32":
        raise typer.BadParameter("Windows cannot share the ports between processes", param_hint="--workers")
    as_read = config_file(config)
    settings = config_from(*as_read)
    check_paths(paths or [])
    logging.getLogger("gateway").setLevel(logging.INFO)
    if log_queries:
        logging.getLogger("protocols.queries").setLevel(logging.INFO)
    with (
        stopping_at_sigterm(),
        listen(host, port, "--port") as http_socket,
        listen(host, z3950_port, "--z3950-port") as z3950_socket,
        open_site(data, settings, create=True) as site,
        first_seat(workers) as seat,
    ):
        load_by_name(site, paths or [])
        orders = Orders.for_workers(data, as_read, http_socket, z3950_socket, seat) if seat else []
        run_until_stopped(site, http_socket, z3950_socket, others=orders, seat=seat)


def load_by_name(site: Site, paths: list[str]) -> None:
    by_name: dict[str, list[str]] = {}
    for path in paths:
        by_name.setdefault(collection_name_for(path), []).append(path)
    for name, own_paths in by_name.items():
        reading = with_own_mapping(site, name, ReadOptions(limits=site.config.limits), say)
        report = run_load(site, name, Load(tuple(own_paths), reading))
        print_report(report, as_json=False)
        if report.failed:
            raise typer.Exit(1)


def collection_name_for(path: str) -> str:
    """`City Maps.utf8.mrc.gz` gives `city-maps`."""
    stem = "" if path == "-" else Path(path).resolve().name.lstrip(".").partition(".")[0]
    name = "-".join(re.findall(r"[a-z0-9]+", fold(stem)))[:64]
    return name if name and name != DEFAULT_DATABASE.lower() else "records"


def run_until_stopped(
    site: Site,
    http_socket: socket.socket,
    z3950_socket: socket.socket,
    when_ready: Callable[[str, int], None] | None = None,
    others: Sequence[Orders] = (),
    seat: Seat | None = None,
) -> None:
    """`when_ready` is given the HTTP address and the Z39.50 port."""
    from gateway.home_page import addresses
    from gateway.monitoring.processes import sharing
    from gateway.server import serving

    host, port = http_socket.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    scheme = "https" if site.config.server.certificate else "http"
    base = f"{scheme}://[{host}]:{port}" if ":" in host else f"{scheme}://{host}:{port}"
    z3950_port = z3950_socket.getsockname()[1]

    async def run() -> None:
        stop = stop_signal()
        site.library.kept.is_shared |= bool(others)
        async with (
            sharing(site, seat),
            serving(site, http_socket, z3950_socket) as close_ports,
            keep_workers(others),
        ):
            if when_ready:
                when_ready(base, z3950_port)
            else:
                print_table(addresses(base, z3950_port).items())
            print("Ready. Ctrl-C stops the server.", flush=True)
            await warm_up()
            await stop.wait()
            say("stopping")
            close_ports()

    run_server(run())
