"""The same searches against Zebra and the gateway, on the same real maps. Every difference needs a reason.

A reason is tested, not assumed: a small model of each server reads the record with pymarc, and must give
that server's answer. The rules in which the two models differ are the choices that docs/z3950.md lists.
"""

import gzip
import random
import re
import unicodedata
from collections import Counter
from typing import NamedTuple

import pymarc
import pytest

from tests.outside import shared
from tests.yaz import control_numbers, zoomsh
from tests.zebra import running_zebra

TITLE, AUTHOR, SUBJECT, ANY, YEAR = 4, 1003, 21, 1016, 31
DRAWN, MOST_HITS = 1_800, 50


def subfields(specs):
    """A tag alone stands for all its subfields."""
    return {spec[:3]: spec[3:] for spec in specs.split()}


OUR_FIELDS = {
    TITLE: "245abfgknps 130adfklnps 222ab 240adfklnps 242abnp 246abnp 247abnp 730adfklnps 740anp 440anpv "
    "490av 505t 700t 710t 711t 800tnpv 810tnpv 830anpv",
    AUTHOR: "100abcdq 110abcdn 111acdenq 700abcdq 710abcdn 711acdenq 720a",
    SUBJECT: "600abcdqtvxyz 610abcdntvxyz 611acdentvxyz 630adnptvxyz 647acdvxyz 648avxyz 650abcdvxyz "
    "651avxyz 653a 655avxyz 662abcdfgh 690avxyz 691avxyz 751a 752abcdfgh",
}
OUR_FIELDS[ANY] = " ".join(OUR_FIELDS.values()) + (
    " 245abcfgknps 260b 264b 520abc 250ab 500a 502abcd 505agrt 513ab 518adop 522a 545ab 773atg 546a"
)
ZEBRA_FIELDS = {
    TITLE: "130 240 242 243 245abfghknps6 246 247 440 490 600t 610t 611t 700t 710t 711t "
    "730 740 800t 810t 811t 830",
    AUTHOR: "100 110 111 245c 400 410 411 700 710 711 800 810 811",
    SUBJECT: "600abcdqvxyz02 610abcdnkpvxyz02 611acdenvxyz02 630 650 651 653 654 655 656 657",
}
ZEBRA_FIELDS[ANY] = " ".join(ZEBRA_FIELDS.values()) + " 008 245 600 610 611 700 710 711 800 810 811"


class Rules(NamedTuple):
    fields: dict
    folding: bool
    whole_fields: bool


OURS = Rules({use: subfields(specs) for use, specs in OUR_FIELDS.items()}, True, True)
ZEBRA = Rules({use: subfields(specs) for use, specs in ZEBRA_FIELDS.items()}, False, False)


def words(text, folding):
    if not folding:
        return re.findall(r"[^\x00-/:-@\[-`{-~]+", text.lower())
    plain = re.sub("[\u0300-\u036f\u02b9-\u02bf]", "", unicodedata.normalize("NFKD", text.lower()))
    return re.findall(r"[^\W_]+", plain)


def values(record, use, rules):
    for field in record.get_fields(*rules.fields[use]):
        codes = rules.fields[use][field.tag]
        parts = [each.value for each in field.subfields if not codes or each.code in codes]
        parts += [field.data] if field.control_field else []
        yield from (
            words(text, rules.folding) for text in ([" ".join(parts)] if rules.whole_fields else parts)
        )


class Term(NamedTuple):
    use: int
    text: str
    phrase: bool = False
    truncated: bool = False

    def __str__(self):
        structure = 1 if self.phrase else 6
        return f'@attr 1={self.use} @attr 4={structure} @attr 5={1 if self.truncated else 100} "{self.text}"'

    def holds(self, record, rules):
        if not rules.folding and not self.text.isascii():
            return False  # The stock profile takes a UTF-8 record for Latin-1, so no spelling finds the word.
        wanted = words(self.text, rules.folding)
        texts = [f" {' '.join(value)} " for value in values(record, self.use, rules)]
        runs = [" ".join(wanted)] if self.phrase else wanted
        return all(any(f" {run}{'' if self.truncated else ' '}" in text for text in texts) for run in runs)


class Year(NamedTuple):
    year: str

    def __str__(self):
        return f"@attr 1={YEAR} {self.year}"


class Joined(NamedTuple):
    operator: str
    left: Term
    right: Term

    def __str__(self):
        return f"@{self.operator} {self.left} {self.right}"

    def holds(self, record, rules):
        left, right = self.left.holds(record, rules), self.right.holds(record, rules)
        return {"and": left and right, "or": left or right, "not": left and not right}[self.operator]


def reason(search, record, we_found_it):
    if isinstance(search, Joined) and isinstance(search.right, Year):
        if search.left.holds(record, OURS) and search.left.holds(record, ZEBRA):
            return "dates" if we_found_it and record["008"].data[7:11] != search.right.year else None
        search = search.left
    if search.holds(record, OURS) != we_found_it or search.holds(record, ZEBRA) == we_found_it:
        return None
    for rule in Rules._fields:
        if search.holds(record, OURS._replace(**{rule: getattr(ZEBRA, rule)})) != we_found_it:
            return rule
    return "fields"


def generated_searches(records):
    chance = random.Random(5)

    def term(record):
        use = chance.choice([TITLE, TITLE, AUTHOR, SUBJECT, ANY])
        # Words come from the fields of either server, so that each can find what the other does not.
        rules = chance.choice([OURS, ZEBRA])._replace(folding=False, whole_fields=True)
        value = chance.choice([*filter(None, values(record, use, rules))] or [["map"]])
        start = chance.randrange(len(value))
        chosen = value[start : start + chance.choice([1, 1, 2, 3])]
        text = " ".join(each for each in chosen if words(each, True)) or "map"
        if len(chosen) == 1 and len(text) > 5 and text.isascii() and chance.random() < 0.3:
            return Term(use, text[:-2], truncated=True)
        return Term(use, text, phrase=chance.random() < 0.5)

    accented = [each for each in records if re.search("[\u00c0-\u017f\u0300-\u036f]", str(each["245"]))]
    while True:
        record = chance.choice(accented if chance.random() < 0.1 else records)
        kind, year = chance.random(), record["008"].data[7:11]
        if kind < 0.6:
            yield term(record)
        elif kind < 0.7 and year.isdecimal():
            yield Joined("and", term(record), Year(year))
        else:
            yield Joined(chance.choice(["and", "or", "not"]), term(record), term(record))


@pytest.fixture(scope="module")
def maps():
    return gzip.decompress(shared("data/marc/gpo-maps.utf8.mrc.gz").read_bytes())


@pytest.fixture(scope="module")
def zebra(maps, tmp_path_factory):
    with running_zebra(maps, tmp_path_factory.mktemp("zebra")) as running:
        yield running.address


def answers(target, searches, count):
    """For each search, its number of hits and the first of them."""
    commands = [f"search {each}" for each in searches]
    output = zoomsh(target, *commands, preferredRecordSyntax="usmarc", count=count)
    _, *parts = re.split(rf"^{re.escape(target)}: (\d+) hits$", output, flags=re.MULTILINE)
    assert len(parts) == 2 * len(searches), re.findall(".* error: .*", output)
    return [
        (int(hits), set(control_numbers(shown))) for hits, shown in zip(parts[::2], parts[1::2], strict=True)
    ]


def test_every_difference_from_zebra_has_a_documented_reason(real_maps, zebra, maps):
    records = {each["001"].data.strip(): each for each in pymarc.MARCReader(maps)}
    source = generated_searches(list(records.values()))
    drawn = list(dict.fromkeys(next(source) for _ in range(DRAWN)))
    # Only a search with few hits on both sides is compared, since every record of it must be fetched.
    counts = zip(drawn, answers(real_maps.z3950, drawn, 0), strict=True)
    searches = [each for each, (hits, _) in counts if hits <= MOST_HITS]

    outcomes, unexplained, compared = Counter(), [], 0
    both = answers(real_maps.z3950, searches, MOST_HITS), answers(zebra, searches, MOST_HITS)
    for search, (our_count, ours), (their_count, theirs) in zip(searches, *both, strict=True):
        if not 0 < max(our_count, their_count) <= MOST_HITS:
            continue
        compared += 1
        assert (len(ours), len(theirs)) == (our_count, their_count)
        reasons = {number: reason(search, records[number], number in ours) for number in ours ^ theirs}
        unexplained += [(str(search), number, number in ours) for number, why in reasons.items() if not why]
        outcomes.update(set(reasons.values()) or ["the same"])
    print(f"{compared} searches: {dict(outcomes)}")
    assert not unexplained, "\n".join(map(str, unexplained))
    assert outcomes["the same"] > compared / 2 > 175
