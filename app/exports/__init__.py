"""Results for other systems: CSV, FHIR and HL7."""
