"""Every `sh` block of the manual, run in order by bash, in a folder that has the files which it names."""

import gzip
import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile
from contextlib import ExitStack
from pathlib import Path

import pytest
import trustme

from core.embedded.store import EmbeddedStore
from tests.manual import PROJECT, blocks
from tests.outside import program
from tests.postgres import cluster
from tests.processes import run, started
from tests.samples import SAMPLES, load_files, load_samples

PASSWORD = "made-up password"
# These change the machine. test_installs.py tries the installs, and test_deployment_example.py the rest.
NOT_RUN = re.compile(r"(sudo|make|pipx?|python3 -m venv|export PATH|systemctl|journalctl|docker)\b")
STAFF = '[gatekeepers.staff]\ntype = "password"\nfile = "staff.passwords"\n'
# What a page takes for granted. A number stands for the page's own TOML block, counted from 0.
CONFIGURATIONS = {
    "access.md": [0],
    "commands.md": ['[collections.union]\ntype = "z3950"\nurl = "z3950://catalog.example.org:210/Default"\n'],
    "federation.md": [0],
    "peers.md": [STAFF, '[access]\nadmin = "staff"\n'],
    "personal-collections.md": [0],
}
DONE_BEFORE = {"backups.md": ["adl-gateway load maps maps.mrc --data postgresql://adl@db.example.org/maps"]}


def commands(block):
    """In a block with prompts, the other lines are replies."""
    has_prompts, command = block.startswith("$ "), ""
    for line in block.splitlines(keepends=True):
        if command or (line.startswith("$ ") if has_prompts else line.strip()):
            command += line if command else line.removeprefix("$ ")
            try:
                shlex.split(command, comments=True)
            except ValueError:
                continue
            if not command.endswith("\\\n"):
                yield command.strip()
                command = ""
    assert not command


PAGES = [
    page for page in (PROJECT / "README.md", *sorted(PROJECT.glob("docs/**/*.md"))) if blocks(page, "sh")
]


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    """Made-up files under the names that the manual uses, and a library of the samples."""
    folder = tmp_path_factory.mktemp("desk")
    store = EmbeddedStore(folder / "adl-data")
    load_samples(store)
    for name in ("licensed", "test"):
        load_files(store, name, SAMPLES / "maps.xml")
    store.close()
    shutil.copytree(PROJECT / "examples", folder / "examples")
    run("crosswalk", SAMPLES / "maps.xml", "--to", "marc", "--output", folder / "maps.mrc")
    marc, fgdc = (folder / "maps.mrc").read_bytes(), (SAMPLES / "datasets.xml").read_bytes()
    files = {
        "sheets.mrc": marc,
        "City Maps.mrc": marc,
        "sheets.mrc.gz": gzip.compress(marc),
        "atlases/atlas.mrc": marc.replace(b"sample00", b"atlases0"),
        "layer.xml": fgdc,
        "layers/layer.xml": fgdc,
        "photos.csv": (SAMPLES / "photos.csv").read_bytes(),
        "secret": f"{PASSWORD}\n".encode(),
        "query.xml": blocks(PROJECT / "docs/adl.md", "xml")[0].encode(),
        "places.csv": b"id,name,lat,lon\n1,Madeup Hill,40,-83\n",
        "DomesticNames_OH.txt": b"feature_id|feature_name|feature_class|prim_lat_dec|prim_long_dec\n"
        b"1|Madeup Run|Stream|40.1|-83.1\n",
    }
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)
    with zipfile.ZipFile(folder / "IE.zip", "w") as archive:
        archive.writestr(
            "IE.txt", "1,Madeup,Madeup,,53,-7,P,PPL,IE,,L,,,,9,,9,UTC,2020-01-01\n".replace(",", "\t")
        )
    trustme.CA().issue_cert("reader").private_key_and_cert_chain_pem.write_to_path(folder / "reader.pem")
    (folder / "bin").mkdir()
    (folder / "bin/adl-gateway").write_text(
        f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m gateway "$@"\n'
    )
    (folder / "bin/adl-gateway").chmod(0o755)
    (folder / ".curlrc").write_text("fail-with-body\nsilent\nshow-error\n")
    for user in ("ann", "admin"):
        run("password", folder / "staff.passwords", user, input=PASSWORD)
    return folder


@pytest.fixture(scope="module")
def elsewhere(desk, tmp_path_factory):
    """Stands for every host under example.org."""
    data = shutil.copytree(desk / "adl-data", tmp_path_factory.mktemp("elsewhere") / "data")
    with started("serve", "--data", data) as server:
        yield server


class Terminal:
    def __init__(self, folder, elsewhere, stack):
        self.folder, self.elsewhere, self.stack = folder, elsewhere, stack
        self.server, self.databases, self.session = None, {}, ""
        self.variables = os.environ | {
            "PATH": f"{folder / 'bin'}{os.pathsep}{os.environ['PATH']}",
            "HOME": str(folder),
            "CURL_HOME": str(folder),
        }

    def on_loopback(self, text):
        text = re.sub(r"https?://[\w.]+\.example\.org(:\d+)?", self.elsewhere.url, text)
        text = re.sub(r"(?<=z3950://)[\w.]+\.example\.org(:\d+)?", self.elsewhere.z3950, text)
        text = re.sub(r"postgresql://[^\s'\"]+", lambda found: self.database(found[0]), text)
        text = text.replace("--host 0.0.0.0", "--host 127.0.0.1")
        if "http://127.0.0.1:8080" in text:
            if not self.server:
                self.serve(["serve"])
            text = text.replace("http://127.0.0.1:8080", self.server.url)
        hosts = re.findall(r"(?:https?|z3950)://([\w.]+)", re.sub(r'xmlns(:\w+)?="[^"]*"', "", text))
        assert set(hosts) <= {"127.0.0.1"}, text
        return text

    def database(self, url):
        if url not in self.databases:
            self.databases[url] = cluster().new_database(postgis=True)
        return self.databases[url]

    def serve(self, arguments):
        self.stack.close()
        self.server = self.stack.enter_context(started(*arguments, cwd=self.folder, env=self.variables))

    def enter(self, command):
        command = re.sub(r"-u (\w+)", rf"-u '\1:{PASSWORD}'", self.on_loopback(command))
        command = command.replace("5f0c…", self.session)
        if command.startswith("adl-gateway serve"):
            return self.serve(shlex.split(command, comments=True)[1:])
        state = self.folder / "variables"
        done = subprocess.run(
            ["bash", "-aeo", "pipefail", "-c", f"{command}\nenv -0 > {shlex.quote(str(state))}"],
            cwd=self.folder,
            env=self.variables,
            input=f"{PASSWORD}\n",
            capture_output=True,
            text=True,
            timeout=120,
        )
        assert done.returncode == 0 and "Traceback" not in done.stderr, (command, done.stdout, done.stderr)
        # SRU and OAI-PMH report a failure with status 200.
        assert not re.search(r"<(\w+:)?(diagnostic|error)\b", done.stdout), (command, done.stdout)
        self.variables = dict(each.split("=", 1) for each in state.read_text().split("\0") if each)
        self.folder = Path(self.variables["PWD"])
        self.session = "".join(re.findall(r"session-id: (\S+)", done.stdout)) or self.session
        return None


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_commands_of_a_page(page, desk, elsewhere, tmp_path):
    program("bash"), program("curl")
    folder = shutil.copytree(desk, tmp_path / "desk")
    with ExitStack() as stack:
        terminal = Terminal(folder, elsewhere, stack)
        if parts := CONFIGURATIONS.get(page.name):
            text = "".join(each if isinstance(each, str) else blocks(page, "toml")[each] for each in parts)
            (folder / "gateway.toml").write_text(terminal.on_loopback(text))
        typed = [each for block in blocks(page, "sh") for each in commands(block) if not NOT_RUN.match(each)]
        assert typed
        for command in (*DONE_BEFORE.get(page.name, ()), *typed):
            terminal.enter(command)


def test_no_command_stands_outside_such_a_block():
    for page in PROJECT.glob("docs/**/*.md"):
        prose = re.sub(r"```sh\n.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
        assert not re.findall(r"^(?: {4}|\$ )?(?:adl-gateway|curl) .*", prose, re.MULTILINE), page
