import json
import os
import subprocess
import sys
from datetime import datetime

from tests.processes import run

JSON = {"ADL_GATEWAY_LOG_FORMAT": "json"}
FORGED = '\n2030-01-01T00:00:00 ERROR forged\r{"level": "error"}\u2028\x1b[2J'
EVERY_WAY = f"""
import logging, pathlib, sys, threading, warnings
from gateway import logs, secrets
logs.start_logging()
secret = secrets.referred_to({{"env": "SECRET"}}, pathlib.Path())
def fail():
    raise RuntimeError(secret + {FORGED!r})
logging.getLogger("some.library").warning("asked for %s with %r", {FORGED!r}, secret)
warnings.warn("going away")
logs.write_json_line('{{"request": "search"}}')
print("printed by a plug-in", file=sys.stderr)
thread = threading.Thread(target=fail)
thread.start()
thread.join()
fail()
"""


def logged(environment):
    done = subprocess.run(
        [sys.executable, "-c", EVERY_WAY],
        env=os.environ | environment | {"SECRET": "hunter2\\hunter2"},
        capture_output=True,
        encoding="utf-8",
        timeout=120,
    )
    assert done.returncode == 1 and "hunter2" not in done.stderr and "\x1b" not in done.stderr
    return done.stderr.splitlines()


def test_in_json_everything_is_one_object_a_line():
    library, warning, request, printed, *crashes = map(json.loads, logged(JSON))
    assert datetime.fromisoformat(library.pop("time")).tzinfo and library.pop("process")
    assert library == {
        "level": "warning",
        "logger": "some.library",
        "message": f"asked for {FORGED} with '***'",
    }
    assert warning["level"] == "warning" and "going away" in warning["message"]
    assert (request, printed["message"]) == ({"request": "search"}, "printed by a plug-in")
    assert [each["level"] for each in crashes] == ["critical"] * 2
    assert all(each["traceback"].endswith(f"RuntimeError: ***{FORGED}") for each in crashes)


def test_in_text_no_line_can_be_forged():
    lines = logged({})
    assert sum("forged" in line for line in lines) == 3
    assert not [line for line in lines if line.startswith(("2030", '{"level'))]


def test_a_command_under_cron_reports_in_json(tmp_path):
    (tmp_path / "sheets.csv").write_text("id,title,date\n1,Roads,\n1,Lanes,\n")
    options = {"cwd": tmp_path, "env": os.environ | JSON}
    done = run("load", "maps", "sheets.csv", "--json", **options)
    assert json.loads(done.stdout)["added"] == 1
    assert [json.loads(line)["level"] for line in done.stderr.splitlines()] == ["warning"]
    failure = json.loads(run("load", "maps", "gone.csv", status=1, **options).stderr)
    assert failure["level"] == "error" and failure["message"].startswith("gone.csv")
