"""The manual stays true to the code."""

import re
from pathlib import Path

import pytest
import typer
from msgspec.structs import asdict

from core.library import Identity
from core.limits import Limits
from gateway.cli import app
from gateway.collection_settings import LocalSettings
from gateway.config import read_config

PROJECT = Path(__file__).resolve().parents[2]
PAGES = sorted([PROJECT / "README.md", *PROJECT.glob("docs/**/*.md"), *PROJECT.glob("examples/**/*.md")])


def page(name):
    return (PROJECT / "docs" / name).read_text("utf-8")


def test_every_option_is_described():
    described = "".join(path.read_text("utf-8") for path in PROJECT.glob("docs/*.md"))
    for name, command in typer.main.get_command(app).commands.items():
        assert re.search(f"adl-gateway {name}", described), name
        for option in (flag for parameter in command.params for flag in parameter.opts if flag[0] == "-"):
            assert re.search(f"{option}[ `]", described), f"{name} {option}"


def test_every_setting_is_described_with_its_default():
    text = page("configuration.md")
    for key, default in asdict(Limits()).items():
        assert f"| `{key}` | {default:,} |" in text
    for key, default in (asdict(Identity()) | asdict(LocalSettings())).items():
        assert f"| `{key}` | {f'`{default}`' if default else ''}" in text


def test_the_example_configuration_is_valid(tmp_path):
    (tmp_path / "gateway.toml").write_text(
        re.search(r"```toml\n(.*?)```", page("configuration.md"), re.DOTALL)[1]
    )
    assert read_config(tmp_path / "gateway.toml").collections["eprints"].every == "1d"


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", path.read_text("utf-8"), flags=re.DOTALL)
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", prose):
        assert (path.parent / target).exists(), target
