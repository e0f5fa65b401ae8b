"""Footprints as columns of numbers, which are tested and ranked many at a time.

tantivy can filter by a box's edges, but it cannot score by them, and it takes several times as long.
"""
