"""Each short cut of the MARC reader, beside the plain way."""

from collections import Counter

import pymarc
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crosswalks.marc import iso2709, running
from crosswalks.marc.clean import trimmed
from crosswalks.marc.record import MarcRecord
from crosswalks.marc.specs import FieldSpec, Part
from crosswalks.marc.table import RULES
from crosswalks.rules import Draft, plain_text

TAGS = sorted(
    {tag for r in RULES if isinstance(r.source, FieldSpec) for p in r.source.parts for tag in p.tags}
)
spaced = st.text("ab. ,/\t\xa0\x1b", max_size=12)
texts = spaced | st.sampled_from(
    ["Rivers.", "1976", "19x7-02-31", "c1990-", "maps", "1:24,000", "e19761340", "e\u0301", "Lakes " * 100]
)
subfields = st.lists(st.tuples(st.sampled_from("abcxzu0"), texts), max_size=4)


def field_text(indicators, parts):
    return indicators + "".join(f"\x1f{code}{text}" for code, text in parts)


fields = st.tuples(
    st.sampled_from([tag for tag in TAGS if "010" <= tag != "856"]) | st.sampled_from(["264", "650"]),
    st.builds(field_text, st.sampled_from(["  ", " 1", "00"]), subfields),
) | st.tuples(st.just("008"), st.sampled_from(["000000s1976    ", "000000e19761340", "000000m19901980"]))


@given(st.lists(fields, max_size=8))
def test_values_and_warnings_are_those_of_the_rules_one_by_one(given_fields):
    record, plain = MarcRecord("00000nem a2200000 i 4500", given_fields), Draft()
    for rule in RULES:
        rule.apply(record, plain)
    runner = running.FieldRunner()
    for _ in ("first", "remembered"):
        runner.run(record, dict(given_fields), fast := Draft())
        assert Counter(fast.values) == Counter(plain.values)
        assert Counter(fast.notices) == Counter(plain.notices)


def test_the_memory_of_fields_is_bounded(monkeypatch):
    monkeypatch.setattr(running, "_MOST_REMEMBERED", 10)
    runner = running.FieldRunner()
    for number in range(100):
        runner.run(MarcRecord(" " * 24, [("500", f"  \x1faNote {number}")]), ["500"], draft := Draft())
        assert [value.data for value in draft.values] == [f"Note {number}"]
    assert len(runner._known["500"]) <= 10


@given(spaced)
def test_text_that_needs_no_respacing_reads_as_text_that_does(text):
    for convert in (trimmed, plain_text):
        assert convert(text, print) == convert(f"\n{text}", print)


@pytest.mark.parametrize(
    ("spec", "found"),
    [
        ("650axz", ["Lakes--Ohio--Maps."]),
        ("650zx", ["Ohio--Maps."]),
        ("650xx", [" Maps."]),
        ("650|*1|a", []),
        ("500az", ["Lakes  Ohio"]),
        ("650b", []),
    ],
)
def test_each_kind_of_part(spec, found):
    assert Part(spec).read(" 0\x1faLakes \x1fzOhio\x1fv\x1fx Maps.") == found


@pytest.mark.parametrize("sizes", [[3], [1, 1], [4_000, 5_997], [4_000, 5_998], [9_998, 9_998, 5]])
def test_the_directory_on_either_side_of_its_table_of_numerals(sizes):
    made = pymarc.Record(leader="00000nem a2200000 i 4500")
    made.add_field(*(pymarc.Field("009", data="x" * size) for size in sizes))
    ours = iso2709.assemble(str(made.leader), ["009"] * len(sizes), [b"x" * size for size in sizes])
    assert ours == made.as_marc()
