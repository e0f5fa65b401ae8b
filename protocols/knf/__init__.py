"""The interfaces of 1998, and their query language KNF."""
