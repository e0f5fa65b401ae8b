"""Ranks collections by how many items each is likely to have for a query."""
