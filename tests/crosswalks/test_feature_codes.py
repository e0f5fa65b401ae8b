import gzip
import tarfile

from crosswalks.feature_codes import geonames_term, gnis_term
from tests.outside import shared

# Those that the real files happen to lack.
OTHER_GNIS_CLASSES = ("Arroyo", "Cave", "Forest", "Geyser", "Harbor", "Mine", "Oilfield", "Well")


def rows(name):
    return gzip.decompress(shared(f"data/gazetteer/{name}").read_bytes()).decode().splitlines()


def test_every_gnis_class_has_a_term():
    lines = rows("gnis-virginia-old-layout.txt.gz")[1:]
    with tarfile.open(shared("data/gazetteer/gnis-domestic-names.tar.gz")) as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            lines += archive.extractfile(member).read().decode().splitlines()[1:]
    classes = {line.split("|")[2] for line in lines}
    assert len(classes) > 50
    assert [each for each in (*classes, *OTHER_GNIS_CLASSES) if not gnis_term(each)] == []
    assert (gnis_term(" populated PLACE").text, gnis_term("Unknown")) == ("populated places", None)


def test_every_geonames_code_has_a_term_without_its_class():
    codes = [line.split("\t")[0].partition(".")[2] for line in rows("geonames-feature-codes.txt.gz")]
    assert len(codes) > 600
    assert [each for each in codes if not geonames_term("", each)] == ["null", "AUTH"]


def test_an_unknown_code_falls_back_on_its_class():
    assert geonames_term("H", "stm").text == "streams"
    assert geonames_term("H", "NEW").text == geonames_term("h", "").text == "hydrographic features"
    assert geonames_term("", "") is None
