import re
import shutil
import subprocess
from pathlib import Path

from gateway.config import read_config
from tests.outside import program
from tests.processes import run, started

PROJECT = Path(__file__).resolve().parents[2]


def test_the_commands_of_its_readme(tmp_path):
    program("zoomsh"), program("curl")
    folder = shutil.copytree(PROJECT / "examples" / "campus", tmp_path / "campus")
    setting_up, clients = re.findall(r"```sh\n(.*?)```", (folder / "README.md").read_text(), re.DOTALL)
    typed, password, serve = re.match(
        r"echo '(.*)' \| adl-gateway (.*)\nadl-gateway (.*)", setting_up
    ).groups()
    run(*password.split(), input=typed + "\n", cwd=folder)
    with started(*serve.split(), cwd=folder) as server:
        clients = clients.replace("127.0.0.1:2100", server.z3950).replace("http://127.0.0.1:8080", server.url)
        replies = [
            subprocess.run(line, shell=True, capture_output=True, text=True, timeout=60).stdout
            for line in clients.splitlines()
        ]
    assert ["street map" in each for each in replies] == [True] * 4
    assert ["satellite scene" in each for each in replies] == [False, True, True, True]


def test_the_configurations_of_the_manual(tmp_path):
    page = (PROJECT / "docs" / "access.md").read_text("utf-8")
    first, *others = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    (tmp_path / "hours.py").write_text(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1])
    for more in (*others, '[gatekeepers.day]\ntype = "hours:OpeningHours"\ncloses = 20'):
        (tmp_path / "gateway.toml").write_text(first + more)
        assert "licensed" in read_config(tmp_path / "gateway.toml").rules().placed
