"""How numbers, times and codes are put on pages."""

from datetime import UTC, datetime


def number(value: float) -> str:
    """
    >>> number(100000), number(31.4159265), number(0.05), number(1234567.8)
    ('100,000', '31.416', '0.05', '1,234,568')
    """
    return f"{value:,.0f}" if 10_000 <= abs(value) < 1e12 else f"{value:,.5g}"


def moment(time: datetime) -> str:
    return time.astimezone(UTC).strftime("%Y-%m-%d %H:%M UTC")


def words(code: str) -> str:
    """
    >>> words("inconsistent_readout")
    'Inconsistent readout'
    """
    return code.replace("_", " ").capitalize()
