"""Tables, grids and lists from anywhere. `search` runs the finders, each `(page, found)`."""
