"""The Python API. Programs import its names from `gateway`."""

import logging

# Otherwise Python prints warnings for a program that has set up no logging.
for _package in ("gateway", "protocols", "crosswalks", "core"):
    logging.getLogger(_package).addHandler(logging.NullHandler())
