import pytest

from gateway.config import ConfigError, read_config

CLEAN = '[library]\nname = "Kartensammlung Zürich"\n\n[limits]\npage_records = 50\n'


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n").encode(),
    ],
    ids=["utf-8", "byte-order mark", "utf-16", "windows-1252", "crlf"],
)
def test_a_file_as_people_save_it(tmp_path, caplog, data):
    (tmp_path / "gateway.toml").write_bytes(data)
    config = read_config(tmp_path / "gateway.toml")
    assert (config.library.name, config.limits.page_records) == ("Kartensammlung Zürich", 50)
    assert ("save it as UTF-8" in caplog.text) == (data == CLEAN.encode("cp1252"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[libary]", "unknown key 'libary'; did you mean 'library'?"),
        (
            '[library]\nadmin_mail = "a@example.org"',
            "unknown key 'library.admin_mail'; did you mean 'admin_email'?",
        ),
        ('[library]\nadmin_email = "nobody"', "library.admin_email: it must be an address such as maps@"),
        ('[library]\nbase_url = "example.org"', "library.base_url: it must be an address such as https:"),
        ('[postgresql]\n#[collections.a]\ntitle = "A"', "[table] line missing, or behind a #"),
        ('[limits]\npage_records = "many"', "limits.page_records: Expected int, got str"),
        ("[limits]\npage_records = 0", "limits.page_records"),
        ('[collections.a]\ntitel = "A"', "unknown key 'collections.a.titel'; did you mean 'title'?"),
        ('[collections.a]\ntype = "ftp"', "collections.a.type is 'ftp'"),
        ('[collections.a]\nurl = "https://example.org/oai"', 'add type = "oai"'),
        ('[collections.a]\ntype = "oai"', "url"),
        ('[collections."a b"]', "cannot name a collection"),
        ("[collections.a]\n[collections.A]", "letter case"),
        ("collections = 3", "collections"),
        ("[library", "not valid TOML"),
        ("[library]\nname = “Maps”", "curly quotes"),
        # An access rule that went unheeded would leave a collection open.
        ('[collections.a]\nallow = "staff"', "there is no [gatekeepers.staff]"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    (tmp_path / "gateway.toml").write_text(text, encoding="utf-8")
    with pytest.raises(ConfigError) as raised:
        read_config(tmp_path / "gateway.toml")
    assert message in str(raised.value)
    assert "gateway.toml" in str(raised.value)


def test_the_default_file_is_optional_and_a_named_one_is_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert read_config(None).library.name == "ADL gateway"
    with pytest.raises(ConfigError, match="No such file"):
        read_config(tmp_path / "other.toml")
    (tmp_path / "gateway.toml").write_text(CLEAN, encoding="utf-8")
    assert read_config(None).limits.page_records == 50


def test_a_mapping_is_found_beside_the_configuration(tmp_path):
    (tmp_path / "gateway.toml").write_text('[collections.Photos]\nmapping = "photos.toml"')
    assert read_config(tmp_path / "gateway.toml").collection("photos").mapping == str(
        tmp_path / "photos.toml"
    )
