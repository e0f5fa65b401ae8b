import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from core.errors import BadValue
from core.footprints import Box
from crosswalks.coordinates import (
    UNREADABLE,
    boxes_from_text,
    coordinate_statement,
    record_box,
    scale_from_text,
    unambiguous_parts,
    west_above_east,
)
from crosswalks.coverage import footprints_in

QUAD = Box(-79.5, 39.75, -79.25, 40)


@pytest.mark.parametrize(
    ("edges", "box", "warning"),
    [
        ((-70.5, 41.5, -70.5, 41.5), Box.point(-70.5, 41.5), None),
        ((" -79,5", "39.75", "79°15'W", "N 40"), QUAD, None),
        ((170, 17, -64, 72), Box(170, 17, -64, 72), None),
        ((19.4, 41, -168.967, 82), Box(19.4, 41, -168.967, 82), None),
        ((-88.1, 41.76, -84.78, 37.77), Box(-88.1, 37.77, -84.78, 41.76), "north was below south"),
        ((52.077, 0, -16.156, 1), Box(-16.156, 0, 52.077, 1), "west was above east"),
        ((-83.2, 35, -83.5, 36), Box(-83.5, 35, -83.2, 36), "west was above east"),
        ((180, -90, -180, 90), Box(-180, -90, 180, 90), "west was above east"),
        ((-180.004, -90.004, 180, 90), Box(-180, -90, 180, 90), "just past the edge"),
        ((170, 0, 190, 1), Box(170, 0, -170, 1), "wrapped"),
        ((350, 0, 10, 1), Box(-10, 0, 10, 1), "wrapped"),
        ((-360, -90, 0, 90), Box(-180, -90, 180, 90), "wrapped"),
    ],
)
def test_record_boxes_are_mended_with_a_warning(edges, box, warning):
    warnings = []
    assert record_box(*edges, warnings.append) == box
    assert [warning in each for each in warnings] == ([True] if warning else [])


@pytest.mark.parametrize(
    "edges",
    [
        (0, 0, 0, 0),
        ("", "", "", ""),
        (None, 1, 2, 3),
        ("nan", 0, 1, 1),
        (-180000000, 0, 180, 1),
        (500000, 4100000, 510000, 4200000),
        ("500000", "41", "510000", "42"),
        ("N 10", 0, 11, 1),
        (40, -120, 41, -119),
    ],
)
def test_what_cannot_be_a_box_is_refused(edges):
    with pytest.raises(BadValue):
        record_box(*edges, [].append)


def test_a_reading_can_be_forced_for_a_while():
    with west_above_east("crossing"):
        assert record_box(20, 0, 10, 1, [].append) == Box(20, 0, 10, 1)
    with west_above_east("swapped"):
        assert record_box(170, 0, -170, 1, [].append) == Box(-170, 0, 170, 1)
    assert record_box(170, 0, -170, 1, [].append).crosses_180


@pytest.mark.parametrize(
    "text",
    [
        "(W 79°30ʹ--W 79°15ʹ/N 40°--N 39°45ʹ).",
        "(W 79⁰30ʹ00ʺ--W 79⁰15ʹ00ʺ/N 40⁰00ʹ00ʺ--N 39⁰45ʹ00)",
        "W79º30′–W79º15′/N40º–N39º45′",
        "W 79°30'00''-W 79°15'00''/N 40°00'00''-N 39°45'00''",
        "(W 79\ufffd30\ufffd--W 79\ufffd15\ufffd/N 40\ufffd--N 39\ufffd45\ufffd)",
        "(W 79&#xB0;30&#x2B9;--W 79&#xB0;15&#x2B9;/N 40&#xB0;--N 39&#xB0;45&#x2B9;)",
        "(W 79°300\u03010ʺ--W 79°15ʹ/N 40°--N 39°45ʹ)",
        "(W 79{1B}p0{1B}s30ʹ--W 79°15ʹ/N 40°--N 39°45ʹ)",
        "(W 79°30ʹ--79°15ʹ/N 40°--39°45ʹ)",
        "(W 79°30ʹ--W 79°15ʹ/N 50° [i.e. 40°]--N 39°45ʹ)",
        "(W 79.5°--W 79.25°/N 40°--N 39.75°)",
        "(W 79,5--W 79,25/N 40--N 39,75)",
        "(W 79°30.0ʹ--W 79°15.0ʹ/N 40°--N 39°45.0ʹ)",
        "(W -79.5--E -79.25/N 40--S 39.75)",
        "(-079.500000---079.250000/+040.000000--+039.750000)",
        "W0793000 W0791500 N0400000 N0394500",
        "79°30'W-79°15'W, 39°45'N-40°N",
        "39 deg 45 min N, 79 deg 30 min W to 40 deg N, 79 deg 15 min W",
        "North 40, South 39.75, East -79.25, West -79.5",
    ],
)
def test_every_spelling_gives_the_same_box(text):
    warnings = []
    assert boxes_from_text(text, warnings.append) == [QUAD]
    assert not warnings


def test_points_seconds_without_minutes_and_several_boxes():
    assert boxes_from_text("(W 95°30ʹ/N 30°15ʹ)", print) == [Box.point(-95.5, 30.25)]
    assert boxes_from_text("(E 1°36ʺ--E 2°/N 2°--N 1°)", print) == [Box(1.01, 1, 2, 2)]
    two = "(E 1°--E 2°/N 2°--N 1°) and (E 170°--W 170°/S 1°--S 2°)"
    assert boxes_from_text(two, print) == [Box(1, 1, 2, 2), Box(170, -2, -170, -1)]


@pytest.mark.parametrize(
    "text",
    [
        "(W 79°73ʹ--W 79°/N 40°--N 39°)",
        "(W 79°--W 78°/N 40°)",
        "(W 79°--W 78°/N 40°--W 39°)",
        "(W 172°--W 168°/S 131°--S 142°)",
        "(-10.5--20.5/40--39)",
    ],
)
def test_a_doubtful_statement_is_never_guessed(text):
    warnings = []
    assert boxes_from_text(text, warnings.append) == []
    assert warnings == [UNREADABLE]


@pytest.mark.parametrize("text", ["", "Ohio", "69.5 x 76 cm", "T 12 N, R 5 E", "Scale at N 45°", "1990-1995"])
def test_other_text_holds_no_box_and_needs_no_warning(text):
    assert boxes_from_text(text, pytest.fail) == []


def degrees(limit):
    return st.integers(-limit * 10**6, limit * 10**6).map(lambda n: n / 10**6) | st.integers(
        -limit * 3600, limit * 3600
    ).map(lambda n: round(n / 3600, 6))


@given(degrees(180), degrees(90), degrees(180), degrees(90))
def test_a_statement_reads_back_as_its_box(west, one, east, other):
    assume(one or other)
    for part in unambiguous_parts(Box(west, min(one, other), east, max(one, other))):
        assert boxes_from_text(coordinate_statement(part), pytest.fail) == [part]


@given(st.text("NSEW0123456789°ʹʺ'\".,-/() [i.e]", max_size=60))
def test_any_text_gives_boxes_or_nothing(text):
    assert all(isinstance(box, Box) for box in boxes_from_text(text, [].append))
    assert all(scale > 0 for scale in scale_from_text(text))


@pytest.mark.parametrize(
    ("text", "scales"),
    [
        ("Scale 1:24,000 ;", [24_000]),
        ("Scale [ca. 1:1,000,000]. Vertical scale 1:2,400. Vertical exaggeration 4:1", [1_000_000]),
        ("Scale 1:250 000", [250_000]),
        ("Maßstab 1:25.000", [25_000]),
        ("Échelle 1/50 000", [50_000]),
        ("Scale 1;62,500", [62_500]),
        ("Scale 1:62,500 and 1:125,000", [62_500, 125_000]),
        ("Scale 1:24,000 [i.e. 1:25,000]", [25_000]),
        ("1:1.5 million", [1_500_000]),
        ("1:250K", [250_000]),
        ("Scale 1 inch = 1 mile", [63_360]),
        ("Scale 1:63,360. 1 in. = 2 miles", [63_360]),
        ("Scale 1/2 in. = 1 mile", []),
        ("Scales differ", []),
    ],
)
def test_scales(text, scales):
    assert scale_from_text(text) == scales


@pytest.mark.parametrize("text", ["1 ın = 2 miles", "1 in = 2 mİles", f"0.{'0' * 315}1 in = 2 miles"])
def test_a_scale_with_a_look_alike_unit_or_next_to_no_length_is_none(text):
    assert scale_from_text(text) == []


def test_a_character_reference_of_thousands_of_digits_is_passed_over():
    assert boxes_from_text(f"&#{'9' * 5_000}; (W 2&#176;--W 1°/N 2°--N 1°)", print) == [Box(-2, 1, -1, 2)]


def test_an_edge_with_a_look_alike_name_is_not_an_edge():
    text = "weſt longitude=1; south latitude=2; east longitude=3; north latitude=4"
    assert footprints_in(text, print) == []


def test_a_scale_too_large_for_a_number_is_none():
    assert scale_from_text("1:24" + ",000" * 200) == []
