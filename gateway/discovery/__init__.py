"""The discovery service, and this gateway's registration with others."""
