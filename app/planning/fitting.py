"""Fitting a prior to the cohorts of a request."""

from app.errors import Invalid
from app.naming import Names
from app.planning.schemas import PriorFit, PriorFitCreate
from gt.priors.fit import fit_prior


def fit(asked: PriorFitCreate) -> PriorFit:
    for at, cohort in enumerate(asked.cohorts):
        n_statuses, n_groups = len(cohort.statuses), len(cohort.groups or ())
        if n_groups != n_statuses and (cohort.groups is not None or asked.kind == "groups"):
            raise Invalid(
                f"cohort {at + 1} has {n_statuses} statuses and {n_groups} groups; give a group,"
                " or null, for each status",
                f"/cohorts/{at}/groups",
            )
    # As in a design, the group 7 and the group "7" are one.
    groups = [
        [None if label is None else str(label) for label in cohort.groups or ()]
        for cohort in asked.cohorts
    ]
    names, statuses = Names(), [cohort.statuses for cohort in asked.cohorts]
    with names.refusing("/cohorts", {"order": "/order"}):
        fitted = fit_prior(asked.kind, statuses, order=asked.order, groups=groups)
    prior = {"kind": fitted.kind, **fitted.parameters}
    return PriorFit.model_validate(
        vars(fitted) | {"prior": prior, "warnings": names.warnings(fitted.warnings)}
    )
