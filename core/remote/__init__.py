"""Collections that are searched where they are, whatever the protocol."""
