"""The starting configuration, and what else helps a newcomer at the command line."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import msgspec
import pytest
from typer.testing import CliRunner

from core.embedded.store import EmbeddedStore
from core.errors import GatewayError
from core.version import VERSION
from gateway.cli import app
from gateway.config import Config, config_from, read_config
from tests.outside import program
from tests.stores import made_up, put

SETTING = re.compile(r"^#(?=\[|\w+ = )", re.MULTILINE)


@pytest.fixture
def written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("UNION_PASSWORD", "made up")
    monkeypatch.setenv("REPLICA_URL", "postgresql://127.0.0.1/maps")
    Path("photos.url").write_text("sqlite:///photos.db")
    assert CliRunner().invoke(app, ["init"]).exit_code == 0
    return Path("gateway.toml").read_text("utf-8")


def read(text):
    config = config_from(Path("gateway.toml"), text.encode())
    # Gatekeepers are equal only to themselves.
    keepers = {name: msgspec.structs.asdict(each) for name, each in config.gatekeepers.items()}
    return msgspec.structs.replace(config, gatekeepers=keepers)


def test_as_written_it_changes_nothing(written):
    assert read_config(None) == Config()


def test_it_never_writes_over_a_file(written):
    Path("gateway.toml").write_text("mine")
    failure = CliRunner().invoke(app, ["init"]).exception
    assert isinstance(failure, GatewayError) and "gateway.toml exists" in str(failure)
    assert Path("gateway.toml").read_text() == "mine"


def test_every_example_is_valid(written):
    everything = SETTING.sub("", written)
    assert not re.search(r"^#\S", everything, re.MULTILINE)
    config = read(everything)
    assert list(config.collections) == ["maps", "eprints", "union", "photos", "licensed"]
    assert all(tomllib.loads(everything).values())


def test_the_lines_that_say_default_and_no_others_can_be_left_out(written):
    lines = SETTING.sub("", written).splitlines()
    whole = read("\n".join(lines))
    settings = [at for at, line in enumerate(lines) if re.match(r"\w+ = ", line)]
    assert len(settings) > 30
    for at in settings:
        try:
            is_default = read("\n".join(lines[:at] + lines[at + 1 :])) == whole
        except GatewayError:
            is_default = False
        assert is_default == lines[at].endswith("# default"), lines[at]


def test_the_version():
    assert CliRunner().invoke(app, ["--version"]).output == f"adl-gateway {VERSION}\n"


def test_bash_completes_commands_collections_and_formats(tmp_path):
    store = EmbeddedStore(tmp_path / "elsewhere")
    put(store, made_up("maps:1", "Roads"), made_up("photos:1", "Roads"))
    store.close()
    (tmp_path / "gateway.toml").write_text('[collections.mapped]\n[collections."ma $(date)"]')
    (command := tmp_path / "adl-gateway").write_text(f'#!/bin/sh\nexec "{sys.executable}" -m gateway "$@"\n')
    command.chmod(0o755)
    script = """
        eval "$(_ADL_GATEWAY_COMPLETE=source_bash adl-gateway)"
        tab() {
            COMP_WORDS=(adl-gateway "$@"); COMP_CWORD=$#
            _adl_gateway_completion adl-gateway; echo "${COMPREPLY[*]}"
        }
        tab ha; tab delete --data elsewhere ma; tab export --to geo
    """
    environment = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    done = subprocess.run(
        [program("bash"), "-c", script],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert (done.stdout, done.stderr) == ("harvest\nmapped maps\ngeojson\n", "")
