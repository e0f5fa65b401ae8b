"""The program of a further process of `serve --workers`."""

import asyncio
import logging
import pickle
import socket
import sys

from core.errors import GatewayError
from gateway.cli.output import say, start_logging
from gateway.config import config_from
from gateway.server import serving
from gateway.server_process import run_server, stop_signal, warm_up
from gateway.server_workers import Orders
from gateway.site import Site, open_site


async def _serve(site: Site, orders: Orders) -> None:
    stop = stop_signal()
    # Nothing more is sent, so the input can be read again only once it has closed.
    asyncio.get_running_loop().add_reader(sys.stdin.fileno(), stop.set)
    http, z3950 = (socket.socket(fileno=each) for each in orders.sockets)
    site.library.kept.is_shared = True
    async with serving(site, http, z3950, is_first=False):
        await warm_up()
        await stop.wait()
        asyncio.get_running_loop().remove_reader(sys.stdin.fileno())


def main() -> None:
    orders: Orders = pickle.load(sys.stdin.buffer)
    start_logging()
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
