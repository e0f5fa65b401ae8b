"""`adl-gateway password`."""


def password() -> None:
    """Set a password."""
    raise NotImplementedError
