"""The documents of collection discovery, without I/O."""
