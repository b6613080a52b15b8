"""From a manifest, through a few questions and the options, to a batch."""
