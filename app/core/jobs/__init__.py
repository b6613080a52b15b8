"""Background work. Only this package imports the job engine, DBOS."""
