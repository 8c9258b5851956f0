"""What a command raises, and what it warns with."""


class SwarmlabError(Exception):
    """A command did not finish. The message is the command line's."""


class InputError(SwarmlabError, ValueError):
    """A scenario, a file or an option cannot be used. The message has the place and a remedy."""


class RunError(SwarmlabError, RuntimeError):
    """A run failed, or its results could not be saved."""


class SwarmlabWarning(UserWarning):
    """A reason to take the figures with care, such as views that failed."""
