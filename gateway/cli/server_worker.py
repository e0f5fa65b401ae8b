"""The program of a further process of `serve --workers`."""

import asyncio
import logging
import pickle
import socket
import sys

from core.errors import GatewayError
from gateway.cli.output import say
from gateway.config import config_from
from gateway.logs import log_standard_output, start_logging
from gateway.monitoring.processes import sharing
from gateway.secrets import remember_url
from gateway.server import serving
from gateway.server_process import end_with_parent, run_server, stop_signal, warm_up
from gateway.server_workers import Orders
from gateway.site import Site, open_site


async def _serve(site: Site, orders: Orders) -> None:
    stop = stop_signal()
    # Nothing more is sent, so the input can be read again only once it has closed.
    asyncio.get_running_loop().add_reader(sys.stdin.fileno(), stop.set)
    http, z3950 = (socket.socket(fileno=each) for each in orders.sockets)
    site.library.kept.is_shared = True
    async with sharing(site, orders.seat), serving(site, http, z3950, is_first=False):
        await warm_up()
        await stop.wait()
        asyncio.get_running_loop().remove_reader(sys.stdin.fileno())


def main() -> None:
    end_with_parent()
    try:
        orders: Orders = pickle.load(sys.stdin.buffer)
    except (EOFError, pickle.UnpicklingError):
        # The server was killed before it had given them.
        return
    start_logging()
    log_standard_output()
    remember_url(orders.data)
    for name, level in orders.log_levels.items():
        logging.getLogger(name).setLevel(level)
    try:
        with open_site(orders.data, config_from(*orders.config_file)) as site:
            run_server(_serve(site, orders))
    except GatewayError as error:
        say(f"error: {error}")
        sys.exit(1)


if __name__ == "__main__":
    main()
