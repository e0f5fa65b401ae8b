"""The map browser: images of a region with footprints on it, and outlines for the web client."""
