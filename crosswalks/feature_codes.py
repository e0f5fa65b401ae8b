"""The feature type for a class of USGS's GNIS or a code of GeoNames. The table is feature_codes.toml."""

import tomllib
from functools import cache
from importlib.resources import files
from typing import Any

from core.vocabularies import FEATURE_TYPES, Term


def gnis_term(feature_class: str) -> Term | None:
    return _gnis_terms().get(feature_class.strip().lower())


def geonames_term(feature_class: str, code: str) -> Term | None:
    """A code that we do not know falls back on its class."""
    terms = _geonames_terms()
    return terms.get(code.strip().upper()) or terms.get(feature_class.strip().upper())


@cache
def _table() -> dict[str, Any]:
    return tomllib.loads(files("crosswalks").joinpath("feature_codes.toml").read_text("utf-8"))


@cache
def _gnis_terms() -> dict[str, Term]:
    rows = _table()["gnis"].items()
    return {name.lower(): FEATURE_TYPES.term(term) for term, classes in rows for name in classes}


@cache
def _geonames_terms() -> dict[str, Term]:
    """By class, which is one letter, and by code, which is longer and belongs to one class."""
    terms = {letter: FEATURE_TYPES.term(term) for letter, term in _table()["geonames-classes"].items()}
    for rows in _table()["geonames"].values():
        terms |= {code: FEATURE_TYPES.term(term) for term, codes in rows.items() for code in codes.split()}
    return terms
