"""What every feature stands on: the database, settings, errors, jobs and the web conventions."""
