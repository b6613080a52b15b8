"""The client of poolwise."""

__version__ = "0.1.0"
