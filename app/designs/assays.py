"""The assay as clients write it."""

from typing import Annotated, Self

from pydantic import Field, model_validator

import gt
from app.core.schemas import Input, Many, is_none
from gt.assays.assay import CT_SENSITIVITY, CT_SPECIFICITY

Ct = Annotated[float, Field(gt=0, le=60)]


class PositiveCts(Input):
    """The Cts of positives tested alone: `mean` and `sd`, or the lab's own `values`."""

    mean: float | None = Field(default=None, ge=5, le=45, exclude_if=is_none)
    """By default 27."""
    sd: float | None = Field(default=None, ge=0.1, le=20, exclude_if=is_none)
    """By default 6.5."""
    values: Many[Ct] | None = Field(
        default=None, min_length=1, max_length=20_000, exclude_if=is_none
    )

    @model_validator(mode="after")
    def _fill_in(self) -> Self:
        if self.values is None:
            usual = gt.PositiveCts()
            self.mean, self.sd = self.mean or usual.mean, self.sd or usual.sd
        elif self.mean is not None or self.sd is not None:
            raise ValueError("give values, or mean and sd, not both")
        return self


class CtModel(Input):
    """How a pool's Ct follows from its members'. `POST /v1/assays/fit` fits it to a lab's data."""

    limit_of_detection: float = Field(default=36.5, ge=15, le=50)
    """The Ct at which 95% of wells still amplify."""
    sd: float = Field(default=0.6, ge=0.05, le=5)
    """The scatter of a strong pool's Ct about what its members predict."""
    efficiency: float = Field(default=1.0, ge=0.5, le=1.25)
    """1 doubles each cycle."""
    dilution: float | None = Field(default=None, ge=1, le=100_000)
    """A fixed factor, such as 1 for swabs put into one tube. By default the pool's size."""
    shift: float = Field(default=0.0, ge=-10, le=10)
    """Cycles that the protocol adds to a pool, beyond dilution."""
    positives: PositiveCts = Field(default_factory=PositiveCts)

    def compile(self) -> gt.CtModel:
        positives = gt.PositiveCts(**self.positives.model_dump())
        return gt.CtModel(**self.model_dump(exclude={"positives"}), positives=positives)


class Assay(Input):
    """The error rates of one pool's test. The default is a test that is never wrong."""

    sensitivity: float = Field(default=1.0, gt=0, le=1)
    specificity: float = Field(default=1.0, gt=0, le=1)
    ct: CtModel | None = Field(default=None, exclude_if=is_none)
    """Use the size of each pool's Ct; `{}` gives the defaults. The two rates then describe gross
    failures and stray positives alone, and default to 0.99 and 0.995."""

    @model_validator(mode="after")
    def _rates_with_cts(self) -> Self:
        for name, usual in (("sensitivity", CT_SENSITIVITY), ("specificity", CT_SPECIFICITY)):
            if self.ct is not None and name not in self.model_fields_set:
                vars(self)[name] = usual  # Not as if it were given.
        return self

    @classmethod
    def of(cls, assay: gt.Assay) -> "Assay":
        ct = None
        if assay.ct is not None:
            own = assay.ct.positives
            positives = (
                {"values": list(own.values)} if own.values else {"mean": own.mean, "sd": own.sd}
            )
            keys = {name: getattr(assay.ct, name) for name in CtModel.model_fields}
            ct = CtModel.model_validate(keys | {"positives": positives})
        return cls(sensitivity=assay.sensitivity, specificity=assay.specificity, ct=ct)

    def with_given(self, other: "Assay | None") -> "Assay":
        """This assay, but for what `other` states."""
        if other is None:
            return self
        given = {name: getattr(other, name) for name in other.model_fields_set}
        if other.ct is not None and self.ct is not None:
            keys = {name: getattr(other.ct, name) for name in other.ct.model_fields_set}
            given["ct"] = self.ct.model_copy(update=keys)
        elif other.ct is not None and self.compile().noiseless:
            return Assay(**given)
        return self.model_copy(update=given)

    def compile(self) -> gt.Assay:
        return gt.Assay(self.sensitivity, self.specificity, self.ct.compile() if self.ct else None)
