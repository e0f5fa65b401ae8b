"""Fuzzing of the project's own parsers: any input parses, or raises that parser's error, in bounded time."""
