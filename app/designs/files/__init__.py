"""A design's files: manifests and matrices in, worklists out."""
