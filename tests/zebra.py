"""Index Data's servers as targets: Zebra with its stock MARC 21 profile, and yaz-ztest.

Each answers Z39.50 and SRU on one port.
"""

import socket
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.outside import program

TABLES = Path("/usr/share/idzebra-2.0/tab")
CQL_TO_PQF = Path("/usr/share/yaz/etc/pqf.properties")


class Running(NamedTuple):
    port: int

    @property
    def address(self):
        return f"127.0.0.1:{self.port}"

    @property
    def z3950(self):
        return f"z3950://{self.address}/Default"

    @property
    def sru(self):
        return f"http://{self.address}/Default"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def listening(command, port, folder=None):
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as process:
        try:
            for _ in range(600):
                with socket.socket() as probe:
                    if not probe.connect_ex(("127.0.0.1", port)):
                        break
                assert process.poll() is None, f"{command[0]} has stopped"
                time.sleep(0.02)
            yield Running(port)
        finally:
            process.kill()


@contextmanager
def running_zebra(records, folder):
    """`records` are the bytes of an ISO 2709 file, and `folder` is an empty one."""
    indexer, server = program("zebraidx"), program("zebrasrv")
    if not (TABLES.exists() and CQL_TO_PQF.exists()):
        pytest.skip(f"needs Zebra's tables in {TABLES}, and {CQL_TO_PQF}")
    port = free_port()
    (folder / "records.mrc").write_bytes(records)
    (folder / "zebra.cfg").write_text(
        f"profilePath: .:{TABLES}\nattset: bib1.att\nrecordType: grs.marcxml.marc21\n"
        "storeData: 1\nencoding: utf-8\n"
    )
    (folder / "server.xml").write_text(
        f'<yazgfs><listen id="here">tcp:127.0.0.1:{port}</listen><server listenref="here">'
        f"<config>zebra.cfg</config><cql2rpn>{CQL_TO_PQF}</cql2rpn></server></yazgfs>"
    )
    subprocess.run(
        [indexer, "update", "records.mrc"], cwd=folder, check=True, capture_output=True, timeout=300
    )
    with listening([server, "-S", "-f", "server.xml"], port, folder) as running:
        yield running


@contextmanager
def running_ztest():
    """It invents its hits: a search for a number finds that many.

    It forks for each connection, since a scan makes it exit when it lacks its list of words.
    """
    port = free_port()
    with listening([program("yaz-ztest"), f"tcp:127.0.0.1:{port}"], port) as running:
        yield running
