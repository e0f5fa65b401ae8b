"""What the gazetteer adds to records as they are stored."""
