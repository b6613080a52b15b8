"""Counts in messages and on pages."""


def counted(count: int, noun: str) -> str:
    """
    >>> counted(1, "pool"), counted(1536, "well")
    ('1 pool', '1,536 wells')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
