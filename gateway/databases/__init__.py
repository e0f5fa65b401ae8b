"""Existing SQL databases as collections."""
