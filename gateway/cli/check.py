"""`adl-gateway check`."""


def check() -> None:
    """Verify the library."""
    raise NotImplementedError
