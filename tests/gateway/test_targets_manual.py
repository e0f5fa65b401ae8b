"""The page on Z39.50 and SRU targets stays true to the code."""

import re
from pathlib import Path

from gateway.config import read_config
from gateway.remote.settings import RemoteSettings
from gateway.remote.sru import SruTargetSettings
from gateway.remote.z3950 import Z3950TargetSettings
from protocols.outgoing.points import NAMES, Ability
from tests.targets import SURROUNDINGS

PAGE = (Path(__file__).resolve().parents[2] / "docs/targets.md").read_text("utf-8")


def test_every_key_access_point_and_ability_is_described():
    keys = {*Z3950TargetSettings.__struct_fields__, *SruTargetSettings.__struct_fields__}
    for name in (*keys.difference(RemoteSettings.__struct_fields__), *NAMES, *Ability):
        assert f"`{name}`" in PAGE


def test_the_example_opens_without_contacting_anything(tmp_path):
    (tmp_path / "gateway.toml").write_text(re.search(r"```toml\n(.*?)```", PAGE, re.DOTALL)[1])
    collections = read_config(tmp_path / "gateway.toml").collections
    assert [each.open(name, SURROUNDINGS).name for name, each in collections.items()] == [
        "union",
        "moravia",
        "national",
    ]
