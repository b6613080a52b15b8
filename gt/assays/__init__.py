"""How a pool's contents become a reading. Each assay simulates readings, and weighs them."""

from gt.assays.binary import UNREAD, Assay, Readout, as_readings

__all__ = ["UNREAD", "Assay", "Readout", "as_readings"]
