"""The client: searches of other people's Z39.50 targets."""
