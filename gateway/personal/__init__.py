"""Collections that users make and keep."""
