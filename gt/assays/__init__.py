"""How a pool's contents become a reading. Each assay simulates readings, and weighs them."""

from gt.assays.assay import UNREAD, Assay, Readout, as_readings
from gt.assays.ct import CtModel, PositiveCts
from gt.assays.measurements import DETECTED, Cts, Measurements, as_measurements

__all__ = [
    "DETECTED",
    "UNREAD",
    "Assay",
    "CtModel",
    "Cts",
    "Measurements",
    "PositiveCts",
    "Readout",
    "as_measurements",
    "as_readings",
]
