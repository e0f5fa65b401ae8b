"""Many clients on every protocol, for a long time, while a harvest changes the library."""
