"""The settings of collections that are searched live."""
