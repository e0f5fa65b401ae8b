"""Tries each limit on each way in, under caps on memory and time."""
