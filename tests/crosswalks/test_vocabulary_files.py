"""The vocabularies here are made up."""

import pytest

from core.errors import GatewayError
from core.vocabularies import Vocabulary
from crosswalks.vocabulary_files import read_vocabulary

PREFIXES = "@prefix s: <http://www.w3.org/2004/02/skos/core#> .\n@prefix : <urn:forms:> .\n"
TURTLE = f"""# Landforms
{PREFIXES}
:scheme a s:ConceptScheme ; s:prefLabel "Landforms" .
:ice s:prefLabel "glacial forms"@en, "Glazialformen"@de ; s:narrower :fjord .
:coast a s:Concept ; s:prefLabel "coasts"@en-GB, "Küsten"@de .
:fjord s:prefLabel "fjords"@en, "Fjorde"@de ; s:altLabel "fiords"@en ; s:broader :coast ;
    s:notation "F1" ; s:scopeNote "Drowned valleys"@en ; s:related :ice .
"""
XML = """<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE r:RDF [<!ENTITY f "urn:forms:">]>
<r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="http://www.w3.org/2004/02/skos/core#"
       xml:lang="en">
  <Concept r:about="&f;ice">
    <prefLabel>glacial
      forms</prefLabel><prefLabel xml:lang="de">Glazialformen</prefLabel>
    <narrower>
      <Concept r:about="&f;fjord">
        <prefLabel>fjords</prefLabel><prefLabel xml:lang="de">Fjorde</prefLabel><altLabel>fiords</altLabel>
        <broader r:resource="&f;coast"/><notation>F1</notation><scopeNote>Drowned valleys</scopeNote>
        <related r:resource="&f;ice"/>
      </Concept>
    </narrower>
  </Concept>
  <r:Description r:about="&f;coast">
    <prefLabel xml:lang="en-GB">coasts</prefLabel><prefLabel xml:lang="de">Küsten</prefLabel>
  </r:Description>
</r:RDF>
"""


@pytest.fixture
def read(tmp_path):
    def reading(content, language="en"):
        (tmp_path / "terms").write_bytes(content if isinstance(content, bytes) else content.encode())
        warnings = []
        return Vocabulary("v", read_vocabulary(tmp_path / "terms", language, warnings.append)), warnings

    return reading


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("text", [TURTLE, XML], ids=["turtle", "xml"])
def test_both_syntaxes_give_the_same_concepts(read, text, encoding):
    vocabulary, _ = read(text.replace("\n", "\r\n").encode(encoding))
    fjords = vocabulary.concepts["fjords"]
    assert sorted(vocabulary.top_terms) == sorted(fjords.broader) == ["coasts", "glacial forms"]
    assert (fjords.synonyms, fjords.note) == (("Fjorde", "fiords"), "Drowned valleys")
    assert vocabulary.concepts["glacial forms"].related == ("fjords",)
    assert {vocabulary.term(each).text for each in ("f1", "urn:forms:fjord", "FJORDE")} == {"fjords"}
    assert vocabulary.term("kusten").text == "coasts"


def test_another_language(read):
    assert read(TURTLE, "de-CH")[0].lineage("Fjorde") == ["Fjorde", "Glazialformen", "Küsten"]


def test_what_is_mended_is_said(read):
    vocabulary, warnings = read(
        PREFIXES
        + """:p s:prefLabel "planets" ; s:broader :elsewhere . :nameless a s:Concept .
        :m1 s:prefLabel "Mercury" ; s:broader :p . :m2 s:prefLabel "mercury" .
        :a s:prefLabel "a" ; s:broader :b . :b s:prefLabel "b" ; s:broader :a .
        @prefix xl: <http://www.w3.org/2008/05/skos-xl#> . :x xl:prefLabel [ xl:literalForm "extended" ] ."""
    )
    assert sorted(vocabulary.terms) == ["Mercury (planets)", "a", "b", "extended", "mercury (m2)", "planets"]
    assert (len(warnings), len(vocabulary.cut_links)) == (3, 1)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("", "no terms"),
        (PREFIXES, "no SKOS concepts"),
        (TURTLE[:-30], "not valid Turtle"),
        (XML[:-30], "not well-formed"),
        ("<html><p>Moved</p></html>", "RDF/XML|no SKOS"),
        ('{"@graph": []}', "neither SKOS"),
        (b"PK\3\4\0\0\0\1\2", "neither SKOS"),
    ],
)
def test_a_bad_file_is_named(read, content, said):
    with pytest.raises(GatewayError, match=said):
        read(content)
