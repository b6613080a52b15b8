"""Every warning's code, with its severity and its mend. The service and the client both read it."""

from typing import Literal

Severity = Literal["info", "check", "blocking"]

_NOTHING = "Nothing needs doing."
_NAMES = "Check the names against the tubes."
_WELLS = "Look at these wells in the instrument's software."
_LEFT_OUT = "Check that nothing was left out that belongs here."
_RUN_AGAIN = "Run these pools again, or test their samples alone."
_TEST_ALONE = "Test these samples alone."
_PRIOR = "Check the prior, and that the samples are in the order that it speaks of."
_MORE_TIME = "Allow more time or effort, and decode again."
_DEFAULT_DECODER = "Decode again with the default decoder."
_MORE_POOLS = "Use more pools, or start a batch, which retests what one plate leaves open."
_MORE_DATA = "Give more data, or treat the figures as rough."

#: `blocking`: nothing may be reported from the plate until a person has acted. `check`: a person
#: should look before reporting. `info`: a fact about the result.
MENDS: dict[Severity, dict[str, str]] = {
    "blocking": {
        "control_failed": "Check how the plate lay, and run it again.",
        "decode_failed": "Post a round again, or send an amendment, to decode it all again.",
        "evidence_conflict": "Check each round against its sheet. Then run or post the round at"
        " fault again, discard its plate, or accept the last round with a reason.",
        "file_seen_before": "Report nothing until you know whose plate it is. Post today's file.",
        "needs_acceptance": "Have someone who may amend results check it, and give a reason.",
        "plate_rejected": "Check that the plate was made from this pooling plan, and how it lay in"
        " the instrument. Then post it again.",
        "posted_outside_batch": "Post the plate to its batch, unless its sheet has become void.",
        "round_held": "Post the round again, or accept or discard its plate with a reason.",
        "samples_moved": "Check which design the plate was pipetted from.",
        "wrong_target": "Post the file of the right assay, or name the targets to read.",
    },
    "check": {
        "absent_yet_positive": "If they were tested after all, record them as present.",
        "all_pools_positive": "Check the cutoff and the controls, and look for contamination.",
        "calls_withheld": _DEFAULT_DECODER,
        "chains_disagree": _MORE_TIME,
        "control_in_pool_well": "Check that the plate was laid out as its sheet says.",
        "corrections_carried_over": "If the round was pipetted afresh, undo those corrections, or"
        " discard the plate that came with them.",
        "ct_misfit": "Fit the assay to your own data, and check that the values are Cts.",
        "encoding_doubtful": "If any name looks garbled, give the file's encoding.",
        "groups_alike": _NAMES,
        "groups_mangled": _NAMES,
        "hidden_rows": "Delete the rows that do not belong, since hiding them is not enough.",
        "ids_alike": _NAMES,
        "ids_doubtful": _NAMES,
        "ids_mangled": _NAMES,
        "inconsistent_readout": "Run these pools again, and state the assay's real error rates.",
        "internal_control_assumed": "Name the internal control, or say that there is none.",
        "internal_control_failed": _RUN_AGAIN,
        "internal_control_unused": "Name the internal control, or say that there is none.",
        "invalid_wells": _RUN_AGAIN,
        "k_out_of_range": "Check the prior and the bounds on the number of positives.",
        "kind_assumed": "Say whether the numbers are Cts or signals.",
        "later_decode": "Report from the design's newest decode.",
        "low_sensitivity": "Use smaller pools, or accept that weak positives will be missed.",
        "merged_cells": _WELLS,
        "missing_wells": _RUN_AGAIN,
        "negative_against_pools": "Consider testing these samples again.",
        "no_cts": "Post the Cts, if the instrument gave them.",
        "partial_result": _DEFAULT_DECODER,
        "plate_size_assumed": "Give the plate's size, if it is another.",
        "pools_alike": _NAMES,
        "positions_missing": "Give every tube its position, or none.",
        "positions_not_read": "Say which column holds the positions, if any does.",
        "positive_in_negative_pool": "Test the other samples of these pools alone.",
        "positive_past_cutoff": _WELLS,
        "prevalence_implausible": "Give the prevalence as a share: 0.01 is 1%.",
        "prior_doubted": "Confirm these positives before reporting them.",
        "prior_rejected": _PRIOR,
        "probabilities_unsettled": _MORE_TIME,
        "racks_alike": _NAMES,
        "reopened": "Tell whoever had the earlier result, and test these samples again.",
        "repeats_disagree": _RUN_AGAIN,
        "round_withdrawn": "Throw its sheet away, and lay the round out again.",
        "rows_left_out": _LEFT_OUT,
        "rows_skipped": _LEFT_OUT,
        "blank_lines_skipped": _LEFT_OUT,
        "sample_in_no_pool": _TEST_ALONE,
        "shared_targets": "Give each analyte its own targets.",
        "single_tests_disagree": "Test these samples once more, and record the result.",
        "status_overrides_value": _WELLS,
        "suspect_pools": _RUN_AGAIN,
        "target_not_reached": "Relax the limits on the matrix, or lower the target.",
        "time_limit": _MORE_TIME,
        "too_few_data": _MORE_DATA,
        "few_data": _MORE_DATA,
        "unexplained_pools": _RUN_AGAIN,
        "unknown_status": _WELLS,
        "unread_pools": _RUN_AGAIN,
        "unsupported_positives": _TEST_ALONE,
        "values_not_read": _LEFT_OUT,
        "weak_positives": "Test any samples named alone, and state the assay's real error rates.",
        "wells_not_in_design": "If these are controls, name them in the design or in the file.",
    },
    "info": {
        "blank_ct": _NOTHING,
        "candidates_capped": _DEFAULT_DECODER,
        "cq_at_cycle_count": _NOTHING,
        "dorfman_cheaper": "Start a batch, which chooses its pools by the total of tests.",
        "empty_pool": _NOTHING,
        "few_trials": "Allow the search more time, or simulate the design.",
        "indistinguishable_samples": _MORE_POOLS,
        "k_range_often_exceeded": "Widen the bounds on the number of positives.",
        "list_shortened": _DEFAULT_DECODER,
        "no_saving": "Test each sample alone.",
        "plates_within_k_range": _NOTHING,
        "raced_by_sign": _NOTHING,
        "repeated_wells": _NOTHING,
        "round_accepted": _NOTHING,
        "tested_singly": _NOTHING,
        "tie": _TEST_ALONE,
        "too_few_pools": _MORE_POOLS,
    },
}
_BY_CODE = {code: (level, mend) for level, own in MENDS.items() for code, mend in own.items()}


def severity_and_mend(code: str) -> tuple[Severity, str]:
    """A code of another release is worth a look.

    >>> severity_and_mend("plate_rejected")[0], severity_and_mend("unheard_of")
    ('blocking', ('check', ''))
    """
    return _BY_CODE.get(code, ("check", ""))
