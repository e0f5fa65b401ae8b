"""The manual stays true to the code."""

import re
from pathlib import Path

import pytest
import typer
from msgspec import inspect
from msgspec.structs import asdict

from core.library import Identity
from core.limits import Limits
from core.plugins import load_plugin, plugin_names
from core.vocabularies import Vocabulary
from gateway.cli import app
from gateway.collection_settings import LocalSettings
from gateway.config import Config, read_config
from gateway.vocabulary_settings import VocabularySettings

PROJECT = Path(__file__).resolve().parents[2]
PAGES = sorted([PROJECT / "README.md", *PROJECT.glob("docs/**/*.md"), *PROJECT.glob("examples/**/*.md")])
MANUAL = "".join(path.read_text("utf-8") for path in PROJECT.glob("docs/*.md"))


def page(name):
    return (PROJECT / "docs" / name).read_text("utf-8")


def test_every_option_is_described():
    for name, command in typer.main.get_command(app).commands.items():
        assert re.search(f"adl-gateway {name}", MANUAL), name
        for option in (flag for parameter in command.params for flag in parameter.opts if flag[0] == "-"):
            assert re.search(f"{option}[ `]", MANUAL), f"{name} {option}"


def test_every_setting_is_described_with_its_default():
    text = page("configuration.md")
    for key, default in asdict(Limits()).items():
        assert f"| `{key}` | {default:,} |" in page("limits.md")
    for key, default in (asdict(Identity()) | asdict(LocalSettings())).items():
        assert f"| `{key}` | {f'`{default}`' if default else ''}" in text


def keys_of(kind, seen):
    if isinstance(kind, inspect.StructType) and kind.cls not in seen:
        seen.add(kind.cls)
        for field in kind.fields:
            yield kind.cls.__name__, field.encode_name
            yield from keys_of(field.type, seen)
    held = [getattr(kind, at) for at in ("value_type", "item_type") if hasattr(kind, at)]
    for inner in getattr(kind, "types", held):
        yield from keys_of(inner, seen)


def test_every_key_of_every_table_is_described():
    code = "\n".join(re.findall(r"`[^`\n]+`", MANUAL))
    kinds = [Config, VocabularySettings]
    for group in ("collections", "gatekeepers", "paradigms"):
        kinds += [load_plugin(group, name) for name in plugin_names(group)]
    seen = {Vocabulary}
    keys = [key for kind in kinds for key in keys_of(inspect.type_info(kind), seen)]
    assert len(keys) > 100
    assert [key for key in keys if not re.search(rf"[`\[.]{key[1]}(?:[`\].]| =)", code)] == []


def test_the_example_configuration_is_valid(tmp_path):
    (tmp_path / "gateway.toml").write_text(
        re.search(r"```toml\n(.*?)```", page("configuration.md"), re.DOTALL)[1]
    )
    assert read_config(tmp_path / "gateway.toml").collections["eprints"].every == "1d"


def anchors(path):
    prose = re.sub(r"```.*?```", "", path.read_text("utf-8"), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", path.read_text("utf-8"), flags=re.DOTALL)
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = path.parent / name if name else path
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"
