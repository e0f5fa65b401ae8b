"""Loading each XML format, beside pycsw loading the FGDC records."""

from pathlib import Path

from benchmarks.load import load_gateway
from benchmarks.measuring import SHARED, alternating, heading, row, timed, unpack

PYCSW_LOAD = """
import logging, sys
from pycsw.core import admin, config
logging.disable()
folder, database = sys.argv[1], "sqlite:///" + sys.argv[2]
admin.setup_db(database, "records", folder)
print(len(admin.load_records(config.StaticContext(), database, "records", folder, recursive=True)))
"""


def compare_xml_loads(scratch: Path, pycsw_python: Path, repeats: int) -> None:
    folders = {
        "FGDC": "fgdc",
        "ISO 19139": "iso19139",
        "MODS": "mods",
        "Saved OAI-PMH pages, mostly oai_dc": "oai",
    }
    for name in folders.values():
        for archive in sorted((SHARED / "data" / name).glob("*.tar.gz")):
            unpack(archive, scratch / name / archive.name.partition(".")[0])
    costs: dict[str, list[float]] = {side: [] for side in ("pycsw", *folders)}
    counts = {}
    for repeat in range(repeats):
        for side in alternating(list(costs), repeat):
            if side == "pycsw":
                run = timed(
                    [pycsw_python, "-c", PYCSW_LOAD, scratch / "fgdc", scratch / f"pycsw{repeat}.sqlite"]
                )
                counts[side] = int(run.output.split()[-1])
            else:
                run, counts[side] = load_gateway(scratch / "xml", scratch / folders[side])
            costs[side].append(run.seconds * 1000 / counts[side])
    heading("Loading XML files, ms a record", f"pycsw, {counts['pycsw']:,} FGDC records")
    for name in folders:
        row(f"{name}, {counts[name]:,} records", costs[name], costs["pycsw"])
