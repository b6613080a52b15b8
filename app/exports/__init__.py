"""Results for other systems: CSV and FHIR."""
