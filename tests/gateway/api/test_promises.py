"""The manual is the promise: its names, its signatures and its examples."""

import ast
import asyncio
import dataclasses
import inspect
import re
import signal
import socket
import subprocess
import sys
from functools import reduce
from pathlib import Path
from urllib.request import urlopen

import pytest

import gateway
import gateway.plugins
from tests.gateway.api.installing import PROJECT, copy_of_example, run_python
from tests.manual import blocks
from tests.repositories import Repository
from tests.samples import SAMPLES

PAGE = "docs/python.md"


def written_signature(name):
    signature = inspect.signature(reduce(getattr, name.split("."), gateway))
    plain = [
        each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"
    ]
    returned = getattr(signature.return_annotation, "__name__", None)
    return f"{name}{inspect.Signature(plain)}" + (f" -> {returned}" if returned else "")


def test_the_signatures_are_those_of_the_manual():
    documented = re.sub(r"\n +", " ", "".join(blocks(PAGE, "text"))).splitlines()
    names = ["Library", "AsyncLibrary", "Record.to", "crosswalk", "mount"]
    names += [f"Library.{each}" for each in vars(gateway.Library) if each[0] != "_"]
    assert sorted(documented) == sorted(map(written_signature, names))
    assert {each for each in vars(gateway.AsyncLibrary) if each[0] != "_"} == {"load", "harvest", "search"}


@pytest.mark.parametrize("kind", [gateway.Report, gateway.Results, gateway.Record])
def test_the_fields_are_those_of_the_manual(kind):
    table = re.search(
        rf"\| `{kind.__name__}` \| Meaning \|\n(.*?)\n\n", (PROJECT / PAGE).read_text("utf-8"), re.S
    )
    documented = re.findall(r"`(\w+)`", "".join(row.split("|")[1] for row in table[1].splitlines()))
    actual = [each.name for each in dataclasses.fields(kind)] + [
        each for each in vars(kind) if each[0] != "_"
    ]
    assert sorted(documented) == sorted(actual)


@pytest.mark.parametrize(("module", "page"), [(gateway, PAGE), (gateway.plugins, "docs/extending.md")])
def test_every_public_name_is_documented_and_typed(module, page):
    text = (PROJECT / page).read_text("utf-8")
    assert [name for name in module.__all__ if not re.search(rf"(`|^){name}[`(]", text, re.MULTILINE)] == []
    assert dir(module) == sorted(module.__all__)
    [typed] = [each for each in ast.parse(Path(module.__file__).read_text()).body if isinstance(each, ast.If)]
    homes = {name.name: line.module for line in typed.body for name in line.names}
    assert sorted(homes) == dir(module)
    for name, home in homes.items():
        assert getattr(module, name) is getattr(sys.modules[home], name)
    assert not hasattr(module, "Site")


async def test_the_examples_of_the_manual(tmp_path, aiohttp_server):
    source = await Repository().fill(4).start(aiohttp_server)
    gateway.crosswalk(SAMPLES / "maps.xml", to="marc", output=tmp_path / "maps.mrc")
    code = "\n".join(blocks(PAGE, "python")).replace("https://eprints.example.org/oai", source.url)
    assert "://" not in code.replace(source.url, "")
    done = await asyncio.to_thread(run_python, "-c", code, cwd=tmp_path)
    assert re.match(r"maps: [1-9]\d* added.*\n[1-9]\d* hits\nmaps:", done.stdout)
    assert "\n4\nadded\n" in done.stdout and done.stdout.endswith(" rows\n") and not done.stderr
    assert b"FeatureCollection" in (tmp_path / "maps.geojson").read_bytes()


def test_the_example_script_and_application(tmp_path):
    folder = copy_of_example("python", tmp_path)
    assert "sheets:1 Roads of Franklin County" in run_python("script.py", cwd=folder).stdout
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [sys.executable, "-u", "application.py", str(port)]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            assert b"Running on" in process.stdout.readline()
            with urlopen(f"http://127.0.0.1:{port}/", timeout=60) as reply:
                assert re.search(b"3 sheets.*\nThe newest is Rivers", reply.read())
            with urlopen(f"http://127.0.0.1:{port}/maps/?q=rivers", timeout=60) as reply:
                assert b'href="/maps/items/sheets:3"' in reply.read()
            process.send_signal(signal.SIGTERM)
            assert (process.communicate(timeout=60)[1], process.returncode) == (b"", 0)
        finally:
            process.kill()


def test_programs_type_check(tmp_path):
    """Strict mode fails on an `ignore` that is not needed, so the wrong calls must be seen as wrong."""
    pytest.importorskip("mypy")
    for number, code in enumerate(blocks(PAGE, "python")):
        (tmp_path / f"example_{number}.py").write_text(code)
    (tmp_path / "wrong.py").write_text(
        "import gateway\n"
        "gateway.Library().search(limit='ten')  # type: ignore[arg-type]\n"
        "gateway.Library().load('a', 'b').addd  # type: ignore[attr-defined]\n"
        "gateway.Libary  # type: ignore[attr-defined]\n"
    )
    examples = [*PROJECT.glob("examples/python/*.py"), *PROJECT.glob("examples/format-plugin/*.py")]
    run_python("-m", "mypy", "--strict", *tmp_path.glob("*.py"), *examples, cwd=PROJECT)
