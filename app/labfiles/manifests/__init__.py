"""Sample manifests: a table with a column of ids, a bare list of ids, a rack's scan or its map."""

from app.labfiles.manifests.model import Manifest, ManifestOptions, Sample
from app.labfiles.manifests.reader import read_manifest

__all__ = ["Manifest", "ManifestOptions", "Sample", "read_manifest"]
