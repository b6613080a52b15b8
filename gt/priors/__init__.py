"""Priors on which samples are positive, each compiled to one `Trellis`."""

from gt.priors.kinds import gilbert_elliott, groups, independent, markov
from gt.priors.trellis import Trellis

__all__ = ["Trellis", "gilbert_elliott", "groups", "independent", "markov"]
