"""Backup, reindex and damage to the index, under a running server."""

import re
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.request import urlopen

from tests.processes import run, run_json, started

SHEETS = 300


def hits(server):
    """None if the search was refused."""
    with urlopen(f"{server.url}/sru/maps?operation=searchRetrieve&version=1.2&query=sheet") as reply:
        said = reply.read().decode()
    return None if "being rebuilt" in said else int(re.search(r"numberOfRecords>(\d+)", said)[1])


def test_clients_get_whole_answers_or_none(tmp_path):
    data = ("--data", tmp_path / "data")
    (tmp_path / "maps.csv").write_text(
        "id,title\n" + "".join(f"s{n},Made-up sheet {n}\n" for n in range(SHEETS))
    )
    with started("serve", tmp_path / "maps.csv", *data) as server, ThreadPoolExecutor() as pool:
        commands = [
            pool.submit(run, *each, *data) for each in (["reindex"], ["backup", tmp_path / "copy"], ["check"])
        ]
        while not all(each.done() for each in commands):
            assert hits(server) == SHEETS
            time.sleep(0.05)
        for each in commands:
            each.result()

        # Until then the server may still be searching the index that was replaced.
        time.sleep(0.5)
        damaged = next((tmp_path / "data" / "index").glob("*.idx"))
        damaged.write_bytes(b"")
        time.sleep(0.02)
        deadline = time.monotonic() + 120
        while (found := hits(server)) is None or damaged.exists():
            assert found in (None, SHEETS)
            assert time.monotonic() < deadline
            time.sleep(0.05)
        assert found == SHEETS
    assert run_json("search", "sheet", "--data", tmp_path / "copy")["total"] == SHEETS
