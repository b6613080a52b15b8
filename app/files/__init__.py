"""The routes that take and give lab files."""
