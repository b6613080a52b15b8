"""What a reader says when it refuses a file."""


class FileError(ValueError):
    """A file that cannot be read or written safely. `option` names the option that settles it."""

    def __init__(self, message: str, option: str | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.option = option
