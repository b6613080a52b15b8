"""What people see: the home page, the upload form, the result page and the bench sheet."""
