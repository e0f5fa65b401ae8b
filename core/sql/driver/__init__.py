"""The Bucket99 driver: an existing database as a collection."""
