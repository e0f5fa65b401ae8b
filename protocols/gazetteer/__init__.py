"""The ADL Gazetteer Protocol 1.2."""
