"""Views of what is stored: pages, CSV and FHIR."""
