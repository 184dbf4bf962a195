"""The exceptions that ucac raises. Their text is written for the user."""


class UcacError(Exception):
    """Base class of every error that ucac raises on purpose."""


class InputError(UcacError, ValueError):
    """A case, a file or an option is wrong. The message names the place and the cause."""


class OutputError(UcacError, OSError):
    """A file could not be written. What was at that path before is untouched."""


class SolverError(UcacError, RuntimeError):
    """A solver is missing, unlicensed for this model, or failed."""
