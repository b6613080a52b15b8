"""The engines, and the choice among them."""

from gt.decoding.engines.baselines import BASELINES
from gt.decoding.engines.binary import BinaryEngine
from gt.decoding.interface import Engine
from gt.decoding.options import DecoderOptions


def choose_engine(options: DecoderOptions) -> Engine:
    return BASELINES.get(options.algorithm) or BinaryEngine()
