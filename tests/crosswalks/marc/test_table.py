import pytest

from core.buckets import CORE_BUCKETS, Bucket
from core.errors import BadValue
from core.identifiers import Identifier
from core.items import Source
from core.values import LinkKind, Quantity, Relationship, Role
from core.vocabularies import Term
from crosswalks.formats import reader_for
from crosswalks.marc import MarcRecord, field_spec
from crosswalks.marc.clean import titles
from crosswalks.rules import Draft
from tests.crosswalks.marc.made_up import item, record


def fixed(dates="s1976    ", rest="       a     0   "):
    return f"008 760421{dates}dcu{rest}eng d"


def test_the_table_feeds_all_ten_buckets():
    assert {rule.bucket for rule in reader_for("marc").rules} >= set(CORE_BUCKETS)


@pytest.mark.parametrize(
    ("line", "title"),
    [
        ("$aOhio :$broads /$cby a survey.", "Ohio : roads"),
        ("$aOhio$h[cartographic material] :$broads.", "Ohio : roads"),
        ("$aAtlas.$nPart 2,$pRivers.", "Atlas. Part 2, Rivers"),
        ("$aWashington, D.C.", "Washington, D.C."),
        ("$aDayton quadrangle, Tenn.", "Dayton quadrangle, Tenn."),
        ("$aA plan of ...", "A plan of ..."),
    ],
)
def test_titles_lose_only_the_cataloguing_punctuation(line, title):
    assert item(f"245 10 {line}").title == title


@pytest.mark.parametrize(
    ("line", "skipped"),
    [("14 $aThe Andes", 4), ("12 $aL'Asie", 2), ("14 $aHē Hellas", 3), ("14 $aTheory", 0)],
)
def test_a_title_knows_what_sorting_skips(line, skipped):
    assert [value.nonfiling for value in item(f"245 {line}").values if value.role == Role.TITLE] == [skipped]


def test_names_terms_and_notes_have_roles():
    found = item(
        "110 2_ $aExample Survey.$bMap Division,$eauthor.$0http://example.org/n1",
        "264 _1 $aAthens :$b[Example Press],$c1976.",
        "264 _3 $bExample Printers",
        "260 __ $b[s.n.],",
        "520 __ $aShows roads.",
        "540 __ $aPublic domain.",
        "650 _0 $aRivers$zOhio$zAthens County$vMaps.",
    )
    assert found.data(Bucket.ORIGINATORS, str, Role.ORGANIZATION) == ["Example Survey. Map Division"]
    assert found.data(Bucket.ORIGINATORS, str, Role.PUBLISHER) == ["Example Press"]
    assert found.data(Bucket.ASSIGNED_TERMS, str, Role.TOPIC) == ["Rivers--Ohio--Athens County--Maps"]
    assert found.data(Bucket.ASSIGNED_TERMS, str, Role.PLACE) == ["Ohio--Athens County"]
    assert found.data(Bucket.SUBJECT_TEXT, str, Role.ABSTRACT) == ["Shows roads."]
    assert [value.searchable for value in found.values if value.role == Role.RIGHTS] == [False]
    assert [term.text for term in found.data(Bucket.FEATURE_TYPES, Term)] == ["streams"]


def test_880_counts_as_its_linked_field_except_for_dates():
    found = item(
        "245 10 $6880-01$aKarta.",
        "880 10 $6245-01/(N$aКарта.",
        "880 __ $6260-02$bИздательство,$c1750.",
    )
    assert found.data(Bucket.TITLES, str) == ["Karta", "Карта"]
    assert found.data(Bucket.ORIGINATORS, str) == ["Издательство"]
    assert found.dates == []


@pytest.mark.parametrize(
    ("line", "dates"),
    [
        (fixed("s19uu    "), ["1900/1999"]),
        (fixed("m19009999"), ["1900/.."]),
        (fixed("c20uu9999"), ["2000/.."]),
        (fixed("d195u196u"), ["1950/1969"]),
        (fixed("u1950uuuu"), ["1950"]),
        (fixed("q18501860"), ["1850/1860"]),
        (fixed("r19761855"), ["1976", "1855"]),
        (fixed("t19761975"), ["1976"]),
        (fixed("e19760421"), ["1976-04-21"]),
        (fixed("e197604uu"), ["1976-04"]),
        (fixed("nuuuuuuuu"), []),
        (fixed("|||||||||"), []),
        ("008 7604", []),
        ("260 __ $c1973 [that is, 1974]", ["1974"]),
        ("264 _1 $c[between 1900 and 1999]", ["1900/1999"]),
        ("264 _1 $c[date of publication not identified]", []),
        ("045 0_ $bd19800502", ["1980-05-02"]),
        ("045 1_ $bd1980$bd198502", ["1980", "1985-02"]),
        ("045 2_ $ad7e0$bc0221$bd0009", ["-0220/0009"]),
        ("045 2_ $c25000$c15000", ["-24999/-14999"]),
        ("045 __ $ax7x8", ["1970/1989"]),
        ("045 __ $aw-x-", ["1800/1999"]),
        ("045 __ $ad8d9", ["-0198/0000"]),
        ("045 __ $aa0b0", ["../-2899"]),
        ("046 __ $ak$b1000$d500", ["-0999/-0499"]),
        ("046 __ $ax$c1693", []),
        ("046 __ $k19850412", ["1985-04-12"]),
        ("046 __ $k1985$l1990-05$2edtf", ["1985/1990-05"]),
        ("046 __ $m2004/..$2edtf", ["2004/.."]),
        ("034 0_ $aa$x17210000$y19171200", ["1721/1917-12"]),
    ],
)
def test_dates(line, dates):
    assert list(map(str, item(line).dates)) == dates


def test_content_dates_and_publication_dates_are_told_apart():
    found = item(fixed(), "045 0_ $bd1970")
    assert {(v.field, v.role, str(v.data)) for v in found.values if v.bucket == Bucket.DATES} == {
        ("marc:008", Role.PUBLISHED, "1976"),
        ("marc:045", Role.CONTENT, "1970"),
    }


@pytest.mark.parametrize(
    ("kind", "lines", "types", "formats"),
    [
        ("em", [fixed()], {"maps"}, {"paper"}),
        ("em", [fixed(rest="       e   o 0   ")], {"maps", "atlases"}, {"online"}),
        ("em", [fixed(rest="       d   | 0   ")], {"globes"}, set()),
        (
            "es",
            ["007 he amb", "655 _7 $aTopographic maps.$2lcgft"],
            {"maps", "topographic maps"},
            {"microform"},
        ),
        (
            "am",
            [fixed(rest="     om    000 0 "), "347 __ $bPDF"],
            {"texts", "books", "theses"},
            {"online", "PDF"},
        ),
        ("mm", [fixed(rest="     |  b        "), "007 co"], {"software"}, {"optical disc"}),
    ],
)
def test_types_and_formats(kind, lines, types, formats):
    found = item(*lines, leader=f"00000n{kind} a2200000 i 4500")
    assert {term.text for term in found.data(Bucket.TYPES, Term)} == types
    assert {term.text for term in found.data(Bucket.FORMATS, Term)} == formats


def test_identifiers_scale_languages_and_parent():
    found = item(
        "010 __ $a   85-2 ",
        "020 __ $a0306406152 (pbk.) :$c1.00",
        "022 __ $a0000-0019",
        "024 7_ $a10.1234/abc$2doi",
        "034 1_ $aa$b24000$c500",
        "035 __ $a(OCoLC)2128621",
        "041 0_ $aengfre",
        "050 00 $aG3701$b.U5",
        "082 04 $a912/.771",
        "086 0_ $aI 19.81:",
        "255 __ $aScale 1:62,500",
        "773 0_ $wseries1$w(OCoLC)5",
    )
    assert {each.namespace: each.text for each in found.data(Bucket.IDENTIFIERS, Identifier)} == {
        "LOCAL": "m1",
        "LCCN": "85-2",
        "ISBN": "0306406152",
        "ISSN": "0000-0019",
        "DOI": "10.1234/abc",
        "OCLC": "2128621",
        "LCC": "G3701 .U5",
        "DDC": "912.771",
        "SuDoc": "I 19.81",
    }
    assert found.data("scale", Quantity) == [Quantity(24_000), Quantity(62_500)]
    assert found.data("languages", Identifier) == [Identifier("eng"), Identifier("fre")]
    assert found.data("relations", Relationship) == [Relationship("part of", ":series1")]


@pytest.mark.parametrize(
    ("parts", "kind"),
    [
        ("$uhttps://example.org/m1", LinkKind.PAGE),
        ("$3thumbnail image$uhttps://example.org/m1", LinkKind.THUMBNAIL),
        ("$uhttps://example.org/thumbs/m1.jpg", LinkKind.THUMBNAIL),
        ("$uhttps://example.org/m1.JPG?size=2", LinkKind.IMAGE),
        ("$uftp://example.org/m1.zip", LinkKind.DOWNLOAD),
        ("$qapplication/pdf$uhttps://example.org/m1", LinkKind.DOWNLOAD),
        ("$uhttps://example.org/geo?service=WMS", LinkKind.SERVICE),
        ("$ujavascript:void(0)", None),
    ],
)
def test_links(parts, kind):
    assert [link.kind for link in item(f"856 41 {parts}").links] == ([kind] if kind else [])


@pytest.mark.parametrize(
    ("spec", "found"),
    [
        ("245abnp", ["Ohio : roads", "Огайо"]),
        ("245$b", ["roads"]),
        ("650|*0|a", ["Rivers"]),
        ("650|_7|", ["Lakes"]),
        ("6XXz", ["Ohio--Athens"]),
        ("650zz", ["Ohio", "Athens"]),
        ("008[35-37]:LDR[6]:001", ["eng", "e", "m1"]),
        ("999a", []),
    ],
)
def test_field_specs(spec, found):
    made = record(
        fixed(),
        "245 10 $aOhio :$broads",
        "650 _0 $aRivers$zOhio$zAthens",
        "650 _7 $aLakes$2fast",
        "880 10 $6245-01$aОгайо",
    )
    assert field_spec(spec)(reader_for("marc").parse(Source("marc", made.as_marc()), Draft())) == found
    assert str(field_spec(spec)) == spec


@pytest.mark.parametrize("spec", ["", "24", "title", "245[1-2]", "008a", "008[9-3]", "650|0|a"])
def test_a_wrong_field_spec_is_refused(spec):
    with pytest.raises(BadValue):
        field_spec(spec)


def test_a_medium_with_a_long_run_of_spaces_does_not_hang():
    field = f"10\x1faOhio\x1fh[map]{' ' * 1_000_000}:\x1fbroads."
    assert list(titles(MarcRecord(" " * 24, [("245", field)]))) == ["Ohio : roads"]
