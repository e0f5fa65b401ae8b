"""A bucket query as searches of a remote catalogue's indexes, before RPN or CQL spells them."""
