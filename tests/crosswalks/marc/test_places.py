import pytest

from core.footprints import Box, Polygon
from crosswalks.marc.places import CORRECTED, DISAGREE, NOT_EARTH
from tests.crosswalks.marc.made_up import kinds, mapped, record

QUAD = Box(-79.5, 39.75, -79.25, 40)
CODED = "034 1_ $aa$b24000$dW0793000$eW0791500$fN0400000$gN0394500"
STATED = "255 __ $aScale 1:24,000$c(W 79°30ʹ--W 79°15ʹ/N 40°00ʹ--N 39°45ʹ)."


def read(*lines):
    result = mapped(record(*lines))
    return result.as_item("c").footprints, kinds(result)


@pytest.mark.parametrize(
    "edges",
    [
        "$dW0793000$eW0791500$fN0400000$gN0394500",
        "$dW079.500000$eW079.250000$fN040.000000$gN039.750000",
        "$d-079.500000$e-079.250000$f+040.000000$g039.750000",
        "$dW07930.0000$eW07915.0000$fN04000.0000$gN03945.0000",
        "$d-07930.0000$e-07915.0000$f04000.0000$g+03945.0000",
        "$dW0793000.000$eW0791500.000$fN0400000.000$gN0394500.000",
        "$d-79,5$e-79,25$f40$g39,75$zEarth",
        "$fn0400000$gn0394500$dw0793000$ew0791500",
    ],
)
def test_every_form_that_034_allows(edges):
    assert read(f"034 1_ $aa{edges}") == ([QUAD], [])


@pytest.mark.parametrize(
    "edges",
    [
        "$dW793000$eW791500$fN400000$gN394500",
        "$dW079300000$eW079150000$fN040000000$gN039450000",
        "$dW07930$eW07915$fN 0400000$gNO394500",
        "$dW0793000$e0791500$fN0400000$gN0394500",
        "$dW 79°30'$eW 79°15'$fN 40°$gN 39°45'",
        "$dW0793000$dW0791500$eN0400000$fN0394500",
        "$cW0793000$dW0791500$eN0400000$fN0394500",
        "$dW0793000$eW0791500 N0400000$gN0394500",
        "$dW0793000$eW0791500$fN0400000$bN0394500",
        "$dW0791500$eW0793000$fN0400000$gN0394500",
        "$dW0793000$eW0791500$fN0394500$gN0400000",
    ],
)
def test_faults_with_one_reading_are_mended_with_a_warning(edges):
    footprints, warnings = read(f"034 1_ $aa{edges}")
    assert (footprints, len(warnings)) == ([QUAD], 1)


@pytest.mark.parametrize(
    "edges",
    [
        "$d0793000$e0791500$fN0400000$gN0394500",
        "$dW107000$eW094000$fN0400000$gN0394500",
        "$dW0793000$eW0791500$fN0397300$gN0394500",
        "$dW0793000$eN0791500$fN0400000$gN0394500",
        "$dW0793000$eW0791500$fN0400000",
    ],
)
def test_a_doubtful_034_gives_nothing_or_falls_back_on_255(edges):
    footprints, warnings = read(f"034 1_ $aa{edges}")
    assert (footprints, len(warnings)) == ([], 1)
    assert read(f"034 1_ $aa{edges}", STATED) == ([QUAD], [CORRECTED])


def test_034_and_255_that_agree_give_one_box():
    assert read(CODED, STATED) == ([QUAD], [])
    assert read("034 1_ $aa$b24000", STATED) == ([QUAD], [])
    assert read(STATED.replace("$c", " ")) == ([QUAD], [])


def test_034_wins_a_plain_disagreement():
    assert read(CODED, STATED.replace("W 79", "W 78")) == ([QUAD], [DISAGREE])


@pytest.mark.parametrize("east", ["E0791500", "W0091500", "W0793000"])
def test_255_wins_where_one_edge_of_034_is_plainly_a_slip(east):
    assert read(CODED.replace("W0791500", east), STATED) == ([QUAD], [CORRECTED])


def test_insets_points_crossings_and_rings():
    inset = "255 __ $c(E 170°--W 170°/S 10°--S 20°)"
    assert read(CODED, inset, STATED) == ([QUAD, Box(170, -20, -170, -10)], [])
    assert read("034 0_ $aa$dW0703000$fN0413000") == ([Box.point(-70.5, 41.5)], [])
    ring = "$sN0100000$tE0100000$sN0200000$tE0100000$sN0100000$tE0200000"
    assert read(f"034 00 $aa{ring}") == ([Polygon(((10, 10), (10, 20), (20, 10)))], [])
    assert read(f"034 01 $aa{ring}") == ([], [])


def test_other_worlds_have_no_footprint():
    assert read(CODED + "$zMars", STATED) == ([], [NOT_EARTH])
    assert read(CODED, STATED, "651 _0 $aMoon$vMaps.") == ([], [NOT_EARTH])
    assert read(CODED, "651 _0 $aMoon (Pa. : Township)$vMaps.") == ([QUAD], [])
    assert read("034 0_ $ab$jN0300000$kN0200000$m020000$n030000") == ([], [])


@pytest.mark.parametrize("west", ["079²000", "7" * 5_000], ids=["superscript", "endless"])
def test_digits_that_are_no_number_cost_only_their_field(west):
    footprints, warnings = read(CODED.replace("W0793000", west), STATED)
    assert list(footprints) == [QUAD] and warnings


def test_hundreds_of_034_and_255_are_compared_in_their_order():
    other = STATED.replace("N 40°", "N 41°")
    footprints, warnings = read(*[CODED] * 200, *[STATED] * 199, other)
    assert list(footprints) == [QUAD] and list(warnings) == [DISAGREE]
