"""The store in PostgreSQL with PostGIS, for any number of nodes."""
