"""Bucket queries as SQL. `driver` adds what an existing database needs: a mapping, connections and items."""
