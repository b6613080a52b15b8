"""What people see: a lab's day, from the manifest to the report."""
