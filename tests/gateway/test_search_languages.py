"""`search` with a query in another language. It runs in this process, which saves a start for each case."""

import json

import pytest
from typer.testing import CliRunner

from core.embedded.store import EmbeddedStore
from gateway.cli import app
from tests.samples import load_samples

IN_EACH_LANGUAGE = {
    "--knf": "(title (contains-all-words santa))",
    "--adl": "<ADL-query><textual-constraint><bucket>titles</bucket><operator>contains-all-words</operator>"
    "<text>santa</text></textual-constraint></ADL-query>",
    "--cql": "dc.title all santa",
    "--pqf": "@attr 1=4 santa",
}


@pytest.fixture(scope="module")
def search(tmp_path_factory):
    folder = tmp_path_factory.mktemp("languages")
    store = EmbeddedStore(folder)
    load_samples(store)
    store.close()

    def run(*arguments, status=0, typed=None):
        done = CliRunner().invoke(app, ["search", "--data", str(folder), *arguments], input=typed)
        assert done.exit_code == status, (done.output, done.exception)
        return json.loads(done.stdout) if "--json" in arguments else done.output

    return run


@pytest.mark.parametrize(("option", "text"), IN_EACH_LANGUAGE.items())
def test_text_a_file_and_standard_input_find_the_same(search, tmp_path, option, text):
    def found(*arguments, typed=None):
        return sorted(item["id"] for item in search(*arguments, "--json", typed=typed)["items"])

    (tmp_path / "query").write_text(text + "\r\n", "utf-16")
    assert found("--title", "santa")
    assert found(option, text) == found(option, "-", typed=text) == found("--title", "santa")
    assert found(option, str(tmp_path / "query"), "--type", "maps") == found(
        "--title", "santa", "--type", "maps"
    )


def test_a_status_for_each_collection_and_a_ranker(search):
    result = search("--knf", "(start-query s 5 (date (on-or-after 1000)) (collections maps))", "--json")
    assert result["collections"] == {"maps": {"status": "answered", "total": 8, "is_lower_bound": False}}
    assert len(result["items"]) == 5
    titles = [item["title"] for item in search("--title", "santa", "--rank", "title", "--json")["items"]]
    assert titles == sorted(titles, key=str.lower)
    assert "maps: 8 hits" in search("--merge-duplicates")


def test_the_translation(search):
    knf = "(geographic-location (contains (rectangle (coord 1 2) (coord 3 4))))"
    shown = search("--knf", knf, "--translate", "--json")
    assert shown["query"] == "adl:geographic-locations is-contained-in box(1, 2, 3, 4)"
    assert search("--adl", shown["adl"], "--translate", "--json") == shown
    assert "no ADL XML for it" in search("--pqf", "@prox 0 2 1 2 k 2 santa channel", "--translate")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--knf", "(title"], "never closed"),
        (["--cql", "missing.cql"], "missing.cql: no such file"),
        (["--pqf", "@attr 1=9999 x"], "diagnostic 114"),
        (["--pqf", "@and x"], "ends too soon"),
        (["--pqf", "santa barbara"], "put a phrase in quotes"),
        (["--pqf", "@set old"], "no result set"),
        (["--adl", "<ADL-query>"], "error: "),
        (["--cql", "a", "--pqf", "a"], "only one of"),
        (["--rank", "best"], "allowed: "),
    ],
)
def test_wrong_use(search, arguments, message):
    assert message in search(*arguments, status=2)
