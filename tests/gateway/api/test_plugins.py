"""The example plug-in, those of docs/extending.md, and broken ones."""

import json
import re
import shlex
import shutil
import sqlite3
import textwrap
import tomllib
from contextlib import closing
from io import BytesIO

import pytest

from core.errors import LimitExceeded
from core.limits import Limits
from crosswalks.formats import ReadOptions
from crosswalks.records import Skipped
from gateway.plugins import splitter
from tests.gateway.api.installing import copy_of_example, install, install_example, run_python
from tests.manual import blocks
from tests.processes import run
from tests.samples import SAMPLES

GPX = """<gpx xmlns="http://www.topografix.com/GPX/1/1"><metadata><name>{}</name><time>{}-05-01T10:00:00Z</time>
<bounds minlat="39.9" minlon="-83.1" maxlat="40.0" maxlon="-83.0"/></metadata></gpx>""".replace("\n", "")

FAULTY = """
from gateway.plugins import Format, JsonReader, Reader, Writer, splitter

def fail(*_):
    raise KeyError("oops")

def cut(file):
    yield file.readline()
    fail()

class Anything(Reader):
    def parse(self, source, draft):
        return source.data

class Nosy(JsonReader):
    accepts = fail

NOSY = Format("aaa", "", Nosy(), Writer(fail, "text/plain"), splitter("aaa", recognises=fail, records=cut))
CUTTER = splitter("cut", recognises=lambda head: head[:3] == b"CUT", records=cut)
CUT = Format("cut", "", Anything(), splitter=CUTTER)
BARE = Format("bare", "", Anything())
CLASS = Format("class", "", Anything)
"""
BROKEN = {
    "syntax": ("syntax:X", "SyntaxError"),
    "quits": ("quits:X", "SystemExit: needs GDAL"),
    "absent": ("absent:X", "No module named 'absent'"),
    "function": ("faulty:fail", "is not a Format"),
    "misnamed": ("faulty:CUT", "is a format called 'cut'"),
    "bare": ("faulty:BARE", "needs a splitter"),
    "class": ("faulty:CLASS", "an instance of Reader"),
}


def script(text, folder, environment):
    (folder / "script.py").write_text("import gateway, io, json, logging\n" + textwrap.dedent(text))
    return run_python("script.py", cwd=folder, env=environment)


def test_the_readme_of_the_example(tmp_path):
    options = {"cwd": copy_of_example("format-plugin", tmp_path), "env": install_example(tmp_path / "site")}
    installing, *commands = blocks("examples/format-plugin/README.md", "sh")[0].splitlines()
    assert installing == "pip install ."
    done = [run(*shlex.split(each)[1:], **options) for each in commands]
    loaded, found, _, written = (each.stdout for each in done)
    assert "3 added" in loaded and "2 with a footprint" in loaded
    assert "warning" not in "".join(each.stderr for each in done)
    assert found.startswith("1 hit\ncitations:sheet-1")
    assert re.findall("TI  - (.*)", written)[:2] == ["Soils of the Scioto valley", "Côte de la Gaspésie"]
    assert "C2  - -83.200000, 39.800000, -82.800000, 40.100000\n" in written


def test_the_example_beside_broken_plug_ins(tmp_path):
    folder = copy_of_example("format-plugin", tmp_path)
    environment = install_example(tmp_path / "site")
    registered = {name: value for name, (value, _) in BROKEN.items()}
    registered |= {"aaa": "faulty:NOSY", "cut": "faulty:CUT", "csv": "faulty:CUT"}
    groups = {"adl_gateway.formats": registered, "adl_gateway.rankers": {"bad": "syntax:X"}}
    groups["adl_gateway.collections"] = {"bad": "syntax:X"}
    modules = {"faulty.py": FAULTY, "syntax.py": "def (", "quits.py": "raise SystemExit('needs GDAL')"}
    install(tmp_path / "site", "made-up", groups, modules)
    (folder / "gateway.toml").write_text('[collections.far]\ntype = "sru"\nurl = "http://127.0.0.1/unused"')
    (folder / "wide.ris").write_bytes((folder / "sample.ris").read_text("utf-8").encode("utf-16"))
    shutil.copy(SAMPLES / "photos.csv", folder)
    (folder / "a.cut").write_text("CUT one\ntwo\n")
    (folder / "junk").write_bytes(bytes(range(256)))
    done = script(
        f"""
        logging.basicConfig()
        def failure(*paths, to="json"):
            try:
                gateway.crosswalk(*paths, to=to, output=io.BytesIO(), strict=True)
            except gateway.GatewayError as error:
                return str(error)
        gateway.crosswalk("sample.ris", to="aardvark", output="a.json")
        with gateway.Library(create=True) as library:
            counts = [library.load("a", each).added for each in ("wide.ris", "a.json", "photos.csv")]
            [record] = library.search("gaspesie coasts", rank="date", limit=1)
        failures = {{name: failure("sample.ris", to=name) for name in [*{list(BROKEN)}, "aaa"]}}
        print(json.dumps([counts, record.title, failures, failure("a.cut"), failure("junk")]))
        """,
        folder,
        environment,
    )
    counts, title, failures, cut, junk = json.loads(done.stdout)
    assert (counts, title) == ([3, 0, 3], "Côte de la Gaspésie")
    for name, (value, cause) in BROKEN.items():
        assert failures[name].startswith(f"the plug-in {name} ({value}) of the package made-up ")
        assert cause in failures[name]
        assert done.stderr.count(f"{failures[name]}; it is left out") == 1
    assert failures["aaa"].endswith("the plug-in aaa failed: KeyError: 'oops'")
    assert cut == "a.cut: the plug-in cut failed: KeyError: 'oops'"
    assert "plug-ins that are broken: absent, bare" in junk
    assert "has the name csv" in done.stderr and "Traceback" not in done.stderr


def test_the_plug_ins_of_the_manual(tmp_path):
    declared, feed, guard, bucket = blocks("docs/extending.md", "toml")
    modules = {each.split()[1]: each for each in blocks("docs/extending.md", "python")}
    groups = tomllib.loads(declared)["project"]["entry-points"]
    environment = install(tmp_path / "site", "site-parts", groups, modules)
    (tmp_path / "walks.xml").write_text(f"<all>{GPX.format('New', 2020)}{GPX.format('Old', 1999)}</all>")
    (tmp_path / "all").write_text(f"{GPX.format('Ridge', 2001)}\n{GPX.format('River', 2002)}\n")
    with closing(sqlite3.connect(tmp_path / "old.sqlite")) as database:
        database.executescript(
            "CREATE TABLE sheets (id INTEGER PRIMARY KEY, inches REAL);"
            "INSERT INTO sheets VALUES (1, 1), (2, 6), (3, NULL);"
        )
    (tmp_path / "old.toml").write_text(f'[items]\ntable = "sheets"\nid = "id"\n{bucket}')
    sql = '[collections.old]\ntype = "sql"\nurl = "sqlite:///old.sqlite"\nmapping = "old.toml"\n'
    done = script(
        f"""
        import asyncio, pathlib
        from aiohttp import test_utils, web
        async def main():
            far, app = web.Application(), web.Application()
            far.router.add_static("/", ".")
            library = gateway.mount(app, create=True)
            async with test_utils.TestServer(far) as server:
                text, here = {feed + guard + sql!r}, str(server.make_url("/"))
                pathlib.Path("gateway.toml").write_text(text.replace("https://tracks.example.org/", here))
                async with test_utils.TestClient(test_utils.TestServer(app)) as client:
                    await library.load("licensed", "walks.xml")
                    print([each.title for each in await library.search(place="Ohio", rank="oldest")])
                    print([each.title for each in await library.search("river", collections="tracks")])
                    large = await library.search(cql="adl.scale < 20000", collections="old")
                    print([each.id for each in large])
                    print("Records>1<" in await (await client.get("/sru/licensed?query=old")).text())
                    print((await client.get("/api/collections/licensed/items")).status)
        asyncio.run(main())
        """,
        tmp_path,
        environment,
    )
    assert done.stdout.splitlines() == ["['Old', 'New']", "['River']", "['old:2']", "True", "404"]


def test_a_splitter_keeps_to_the_limit_on_a_record():
    lines = splitter("lines", recognises=bool, records=iter)

    def split(data):
        return list(lines.split(BytesIO(data), "file", ReadOptions(limits=Limits(record_bytes=1_000))))

    assert len(split((b"a" * 999 + b"\n") * 1_000)) == 1_000
    assert [type(each) is Skipped for each in split(b"a\n" + b"b" * 1_000 + b"\nc")] == [False, True, False]
    with pytest.raises(LimitExceeded, match="record_bytes"):
        split(b"a" * 1_000_000)
