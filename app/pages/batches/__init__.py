"""The pages of a batch: its next step, its plates, its amendments and its report."""
