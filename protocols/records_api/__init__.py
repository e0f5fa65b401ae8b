"""OGC API - Records, Part 1, which is also the JSON API."""
