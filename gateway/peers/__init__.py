"""Collections of other gateways."""
