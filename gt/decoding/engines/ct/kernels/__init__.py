"""The Ct engine's hot loops."""
