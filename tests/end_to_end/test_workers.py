import os
import signal
from pathlib import Path
from urllib.parse import quote
from urllib.request import urlopen

import pytest

from benchmarks.proc import children, has_ended
from tests.processes import started
from tests.waiting import eventually

PROJECT = Path(__file__).resolve().parents[2]
QUERY = """<ADL-query><temporal-constraint><bucket>dates</bucket><operator>overlaps</operator>
<range><begin>1000-01-01</begin><end>2100-01-01</end></range></temporal-constraint></ADL-query>"""

pytestmark = pytest.mark.skipif(
    not Path("/proc/self/task").exists(), reason="needs /proc to find the workers"
)


def get(url):
    with urlopen(url, timeout=60) as reply:
        return reply.read().decode()


def test_a_worker_serves_the_first_ones_result_set_is_replaced_and_does_not_outlive_it(tmp_path):
    (tmp_path / "gateway.toml").write_text(
        '[gatekeepers.here]\ntype = "ip"\nnetworks = ["127.0.0.0/8"]\n[collections.maps]\nallow = "here"\n'
    )
    with started("serve", PROJECT / "gateway/samples/maps.xml", "--workers", 2, cwd=tmp_path) as server:
        first = server.process.pid
        [worker] = eventually(lambda: children(first))
        os.kill(worker, signal.SIGKILL)
        key = get(f"{server.url}/adl/query?query={quote(QUERY)}").strip()
        read = f"{server.url}/adl/results?id={key}&op=multiget&from=0&to=5&views=bucket"
        from_first = get(read)
        assert from_first.count("<ADL-result>") == 5
        [worker] = eventually(lambda: [each for each in children(first) if each != worker])
        # Until it has opened the library, it may still be waiting for its orders.
        eventually(lambda: "server_worker" in Path(f"/proc/{worker}/cmdline").read_text())
        eventually(lambda: "library.sqlite" in Path(f"/proc/{worker}/maps").read_text())
        os.kill(first, signal.SIGSTOP)
        try:
            assert get(read) == from_first
        finally:
            os.kill(first, signal.SIGKILL)
        eventually(lambda: has_ended(worker))
