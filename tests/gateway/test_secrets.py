import os

import pytest

from gateway.config import ConfigError, read_config
from gateway.secrets import hidden
from tests.processes import run, run_json

SECRET = "pa$$ w0rd/${HOME}#é"
TARGET = '[collections.union]\ntype = "z3950"\nurl = "z3950://127.0.0.1:210/maps"\nuser = "ann"\n'


@pytest.fixture(autouse=True)
def no_secrets_yet(monkeypatch):
    monkeypatch.setattr("gateway.secrets._known", set())
    monkeypatch.delenv("CREDENTIALS_DIRECTORY", raising=False)


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "gateway.toml").write_text(text, "utf-8")
        return read_config(tmp_path / "gateway.toml")

    return read


def password(read, written):
    return read(f"{TARGET}password = {written}").collections["union"].password


def test_every_kind_of_secret_can_come_from_the_environment(read, monkeypatch):
    url = "postgresql://ann:hunter2hunter2@127.0.0.1/maps"
    monkeypatch.setenv("SECRET", SECRET)
    monkeypatch.setenv("URL", url)
    kinds = ("oai", "z3950", "sru", "sdlip", "adl")
    tables = [f'[collections.{kind}]\ntype = "{kind}"' for kind in kinds] + ["[discovery.services.hub]"]
    config = read(
        "".join(
            f'{table}\nurl = "{"" if "z3950" in table else "http://"}127.0.0.1/x"\npassword.env = "SECRET"\n'
            for table in tables
        )
        + '[collections.sql]\ntype = "sql"\nmapping = "m.toml"\nurl = { env = "URL" }\n'
        + '[postgresql]\nreplicas = ["postgresql://127.0.0.1/b", { env = "URL" }]\n'
        + '[library]\nbase_url = "https://maps.example.org"'
    )
    assert {config.collections[kind].password for kind in kinds} == {SECRET}
    assert config.discovery.services["hub"].password == SECRET
    assert (config.collections["sql"].url, config.postgresql.replicas[1]) == (url, url)
    assert hidden(f"{SECRET!r} at {url}") == "'***' at postgresql://ann:***@127.0.0.1/maps"


@pytest.mark.parametrize("text", ["$HOME", "${HOME}", "env:HOME", "{ env = HOME }", "file:x"])
def test_text_is_never_expanded(read, text):
    assert password(read, f"'{text}'") == text


def test_tables_with_keys_called_env_or_file_keep_their_meaning(read):
    config = read('[collections.file]\n[oai.sets.env]\nwords = "roads"\n[z3950.use.file]\nbucket = "titles"')
    assert [*config.collections, *config.oai.sets, *config.z3950.use] == ["file", "env", "file"]


@pytest.mark.parametrize(
    ("ending", "encoding"), [("", "utf-8"), ("\n", "utf-8"), ("\r\n", "utf-8-sig"), ("\r\n\r\n", "utf-16")]
)
def test_a_file_as_editors_save_it(read, tmp_path, ending, encoding):
    (tmp_path / "secret").write_bytes(f" {SECRET} {ending}".encode(encoding))
    assert password(read, '{ file = "secret" }') == f" {SECRET} "


def test_a_credential_of_systemd_comes_before_a_file_beside_the_configuration(read, tmp_path, monkeypatch):
    (credentials := tmp_path / "credentials").mkdir()
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(credentials))
    (tmp_path / "secret").write_text("beside")
    assert password(read, '{ file = "secret" }') == "beside"
    (credentials / "secret").write_text("given")
    assert password(read, '{ file = "secret" }') == "given"


@pytest.mark.parametrize(
    ("written", "content", "message"),
    [
        ('{ env = "NOT_THERE" }', b"", "variable NOT_THERE is not set"),
        ('{ env = "EMPTY" }', b"", "variable EMPTY is empty"),
        ('{ env = "$hunter2" }', b"", "bare name of a variable"),
        ('{ file = "gone" }', b"", "gone cannot be read: No such file"),
        ('{ file = "secret" }', b"\n", "secret is empty"),
        ('{ file = "secret" }', b"ann\nhunter2\n", "several lines"),
        ('{ file = "secret" }', b"hunter2 caf\xe9", "not UTF-8"),
        ('{ file = "secret" }', b"hunter2" * 10_000, "more than 65,536 bytes"),
        ('{ value = "hunter2" }', b"", '{ env = "VARIABLE" } or { file = "PATH" }'),
        ('{ env = "EMPTY", file = "secret" }', b"hunter2", "Expected text"),
    ],
    ids=lambda each: str(each)[:30],
)
def test_a_fault_names_the_key_and_not_the_secret(read, tmp_path, monkeypatch, written, content, message):
    monkeypatch.setenv("EMPTY", "")
    (tmp_path / "secret").write_bytes(content)
    with pytest.raises(ConfigError, match=r"collections\.union\.password: ") as refusal:
        password(read, written)
    assert message in str(refusal.value) and "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    "table", ['[collections.x]\ntype = "oai"\nurl', "[z3950]\nmarc_encoding", "[access]\nread"]
)
def test_a_secret_under_the_wrong_key_is_not_quoted(read, monkeypatch, table):
    monkeypatch.setenv("SECRET", "Hunter2@Hunter3")
    with pytest.raises(ConfigError) as refusal:
        read(f'{table} = {{ env = "SECRET" }}')
    assert "hunter" not in str(refusal.value).lower()


def test_the_data_and_the_configuration_come_from_the_environment(tmp_path):
    (tmp_path / "sheets.csv").write_text("id,title\n1,Roads\n")
    (tmp_path / "other.toml").write_text('[collections.maps]\ntitle = "From the file"')
    (tmp_path / "where").write_text(f"{tmp_path / 'there'}\n")
    by_name = os.environ | {"ADL_GATEWAY_DATA": "there", "ADL_GATEWAY_CONFIG": "other.toml"}
    by_file = by_name | {"ADL_GATEWAY_DATA": "", "ADL_GATEWAY_DATA_FILE": "where"}
    run("load", "maps", "sheets.csv", cwd=tmp_path, env=by_name)
    [listed] = run_json("collections", cwd=tmp_path, env=by_file)
    assert (listed["title"], listed["items"]) == ("From the file", 1)
    assert "no library in here" in run("export", "--data", "here", cwd=tmp_path, env=by_file, status=1).stderr
