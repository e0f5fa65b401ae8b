"""What the embedded store and the PostgreSQL store share: the tables, and how they are read and written."""
