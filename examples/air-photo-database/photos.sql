-- A made-up catalogue of aerial photographs.
CREATE TABLE agencies (code TEXT PRIMARY KEY, name TEXT);
CREATE TABLE photos (
    id INTEGER PRIMARY KEY,
    frame TEXT, title TEXT, flown DATE, scale INTEGER, film TEXT, agency TEXT REFERENCES agencies (code),
    west REAL, south REAL, east REAL, north REAL,
    scan TEXT, shelf TEXT, modified TIMESTAMP
);
CREATE TABLE keywords (photo_id INTEGER REFERENCES photos (id), kind TEXT, word TEXT);
CREATE INDEX photos_modified ON photos (modified);
CREATE INDEX keywords_photo ON keywords (photo_id);

INSERT INTO agencies VALUES ('CAS', 'Coastal Air Survey'), ('PPM', 'Pacific Photomap Company');
INSERT INTO photos VALUES
    (1, 'C-4950-12', 'Goleta Slough and airfield', '1938-01-14', 24000, 'BW', 'CAS',
     -119.87, 34.40, -119.81, 34.45, 'c4950_12', 'B4', '2024-03-01 09:00:00'),
    (2, 'C-4950-13', 'Santa Barbara harbour', '1938-01-14', 24000, 'BW', 'CAS',
     -119.72, 34.38, -119.66, 34.43, 'c4950_13', 'B4', '2024-03-01 09:00:00'),
    (3, 'P-77-204', 'Mouth of the Columbia River', '1977-08', 40000, 'CIR', 'PPM',
     -124.12, 46.18, -123.95, 46.32, 'p77_204', 'F1', '2024-05-20 14:30:00'),
    (4, 'P-81-009', 'Taveuni, on the 180th meridian', '1981', 50000, 'CIR', 'PPM',
     179.90, -16.90, -179.90, -16.70, NULL, 'F9', '2024-05-21 08:15:00');
INSERT INTO keywords VALUES
    (1, 'topic', 'Wetlands'), (1, 'topic', 'Airports'), (1, 'place', 'Goleta'),
    (2, 'topic', 'Harbours'), (2, 'place', 'Santa Barbara'),
    (3, 'topic', 'Wetlands'), (3, 'topic', 'Jetties'), (3, 'place', 'Oregon');
