import pytest

from crosswalks import terms


@pytest.mark.parametrize(
    ("convert", "text", "expected"),
    [
        (terms.object_types, "Maps.", ["maps"]),
        (terms.object_types, "mapDigital", ["maps"]),
        (terms.object_types, "Text; Still image;", ["texts", "images"]),
        (terms.object_types, "http://purl.org/eprint/type/JournalArticle", ["articles"]),
        (terms.object_types, "info:eu-repo/semantics/doctoralThesis", ["theses"]),
        (terms.object_types, "Dataset#Polygon", ["vector data"]),
        (terms.object_types, "Hartree Fock Method", []),
        (terms.object_formats, "image/tiff; format=GeoTIFF", ["TIFF", "GeoTIFF"]),
        (terms.object_formats, "audio/x-wav", ["audio files"]),
        (terms.object_formats, "application/pdf https://example.org/a.pdf", ["PDF"]),
        (terms.object_formats, "12 pages", []),
        (terms.feature_types, "Rivers--Ohio--Maps", ["streams"]),
        (terms.feature_types, "Salt Lake City", []),
        (terms.languages, "en_US", ["eng"]),
        (terms.languages, "eng; USA", ["eng"]),
        (terms.languages, "fr; deu; Spanish", ["fre", "ger", "spa"]),
        (terms.languages, "http://id.loc.gov/vocabulary/iso639-2/dut", ["dut"]),
        (terms.languages, "other", []),
    ],
)
def test_words_lead_to_our_terms(convert, text, expected):
    assert [found.text for found in convert(text, pytest.fail)] == expected


@pytest.mark.parametrize(
    ("text", "value", "namespace"),
    [
        ("https://doi.org/10.1000/182", "10.1000/182", "DOI"),
        ("urn:isbn:0-306-40615-2", "0-306-40615-2", "ISBN"),
        ("9780306406157", "9780306406157", "ISBN"),
        ("9780306406158", "9780306406158", ""),
        ("0378-5955", "0378-5955", "ISSN"),
        ("(OCoLC)12345", "12345", "OCLC"),
        ("https://example.org/a", "https://example.org/a", "URI"),
        ("Sheet 12", "Sheet 12", ""),
    ],
)
def test_an_identifier_is_known_by_its_form(text, value, namespace):
    (found,) = terms.identifiers(text, pytest.fail)
    assert (found.text, found.namespace) == (value, namespace)


def test_a_label_with_a_turkish_capital_is_part_of_the_identifier():
    assert terms.identifier("İSBN 975-00-0000-0").text == "İSBN 975-00-0000-0"
