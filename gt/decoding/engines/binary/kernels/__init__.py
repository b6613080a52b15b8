"""The engine's compiled loops. They work on a `Problem`, and hold sets as bitsets of its steps."""
