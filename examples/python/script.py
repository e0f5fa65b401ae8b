"""Loads a spreadsheet, searches it by words and place, and writes it as MARC."""

from pathlib import Path

import gateway

SHEETS = Path(__file__).with_name("sheets.csv")

with gateway.Library("adl-data", create=True) as library:
    print(library.load("sheets", SHEETS))
    for record in library.search("roads", place="Ohio"):
        print(record.id, record.title, record.boxes)

print(gateway.crosswalk(SHEETS, to="marc", output="sheets.mrc"))
