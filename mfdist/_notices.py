"""One-line remarks to the user, such as why a call is slow."""

import logging


def notify(message: str) -> None:
    """Goes to stderr, unless the caller has set up logging or silenced the `mfdist` logger."""
    logging.getLogger("mfdist").warning("mfdist: %s", message)
