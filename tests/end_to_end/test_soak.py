import subprocess
import sys
from pathlib import Path

from benchmarks.soak.growth import Sample, trends
from tests.outside import shared


def test_a_short_soak_has_no_faults():
    records = shared("data/marc/gpo-maps.marcxml.xml.gz")
    options = ["--minutes", "0.03", "--clients", "16", "--pause", "0.3", "--records", str(records)]
    done = subprocess.run(
        [sys.executable, "-m", "benchmarks.soak", *options],
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    for protocol in ("Z39.50", "SRU", "OAI-PMH", "ADL", "KNF", "SDLIP", "OGC API", "Gazetteer", "Discovery"):
        assert f"| {protocol} |" in done.stdout


def test_a_leak_is_growth_and_a_warm_up_is_not():
    samples = [Sample(300 + second / 10, min(second, 150), 20 + second % 9, 0) for second in range(600)]
    assert [each.grows for each in trends(samples)] == [True, False, False, False]
