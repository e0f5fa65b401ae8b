"""`adl-gateway init`."""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from core.errors import GatewayError
from gateway.config import DEFAULT_FILE


def init(
    config: Annotated[
        Path,
        typer.Option("--config", metavar="FILE", envvar="ADL_GATEWAY_CONFIG", help="The file to write."),
    ] = DEFAULT_FILE,
) -> None:
    """Write a starting configuration, with comments and examples."""
    content = files("gateway").joinpath("starting.toml").read_bytes()
    try:
        file = config.open("xb")
    except FileExistsError:
        raise GatewayError(f"{config} exists and is left as it is; name another file with --config") from None
    try:
        with file:
            file.write(content)
    except OSError as error:
        # Half a file would stand in the way of the next attempt.
        config.unlink()
        raise GatewayError(f"{config}: {error.strerror}") from error
    print(f"Wrote {config}. Edit it, then run `adl-gateway check`.")
