"""A batch as HL7 v2.5.1."""

import re

import pytest
from hl7apy.consts import VALIDATION_LEVEL
from hl7apy.parser import parse_message

from tests.app.exports.conftest import ANALYTES, IDS


def texts(response):
    assert response.headers["Content-Type"] == "x-application/hl7-v2+er7; charset=utf-8"
    return re.split(r"(?<=\r)(?=MSH\|)", response.text) if response.text else []


def unescaped(text):
    separators = dict(zip("FSRET", "|^~\\&", strict=True))

    def character(found):
        return separators.get(found[1]) or bytes.fromhex(found[1][1:]).decode()

    return re.sub(r"\\([^\\]*)\\", character, text)


def fields(message, name):
    """Of each segment with that name, by their numbers in the standard."""
    segments = [line.split("|") for line in message.splitlines() if line.startswith(name)]
    return [dict(enumerate(segment, name == "MSH")) for segment in segments]


def by_sample(response):
    return {unescaped(fields(text, "OBR")[0][2]): text for text in texts(response)}


def validated(text):
    message = parse_message(text, VALIDATION_LEVEL.STRICT)
    assert message.validate() and (message.name, message.version) == ("ORU_R01", "2.5.1")
    return message


@pytest.mark.parametrize(
    ("step", "id", "status", "code"),
    [
        ("made", "s1", "P", "pending"),
        ("read", "s1", "F", "260373001"),
        ("read", "s6", "F", "895231008"),
        ("read", "s8", "P", "720735008"),
        ("read", "s11", "X", "125154007"),
        ("reopened", "s6", "C", "pending"),
        ("complete", "s3", "F", "419984006"),
        ("complete", "s7", "C", "260373001"),
    ],
)
def test_each_result_is_a_valid_message_with_its_status_and_code(story, step, id, status, code):
    text = by_sample(story[step].hl7)[id]
    order = validated(text).oru_r01_patient_result.oru_r01_order_observation
    result = order.oru_r01_observation.obx
    assert (result.obx_11.value, order.obr.obr_25.value) == (status, status)
    assert result.obx_5.value.split("^")[0] == code
    assert ("may be missed" in text) == ("Tested in pools" in result.to_er7())
    assert order.obr.obr_3.value == fields(by_sample(story["made"].hl7)[id], "OBR")[0][3]


def test_ids_and_names_come_back_as_they_were(multiplex):
    messages = by_sample(multiplex.hl7)
    assert list(messages) == IDS
    for id, text in messages.items():
        assert len(validated(text).oru_r01_patient_result.oru_r01_order_observation) == 2
        assert fields(text, "MSH")[0][18] == "UNICODE UTF-8"
        [written] = {each[2] for name in ("OBR", "SPM") for each in fields(text, name)}
        assert unescaped(written) == id and not set(written) & set("^~&") and written != '""'
    codes = [list(map(unescaped, each[3].split("^"))) for each in fields(messages["s1"], "OBX")]
    flu, rsv = ANALYTES
    assert codes == [["92142-9", flu, "LN"], [rsv, rsv, "L"]]


def test_a_control_id_changes_with_the_result_and_since_gives_just_those(api, story):
    before, after = (story[step].hl7 for step in ("reopened", "complete"))
    old, new = (
        {id: fields(text, "MSH")[0][10] for id, text in by_sample(each).items()}
        for each in (before, after)
    )
    assert len(set(new.values())) == 14
    changed = [id for id in new if new[id] != old[id]]
    assert changed == [f"s{n}" for n in (2, 3, 4, 5, 6, 7, 8, 10, 13, 14)]
    path = f"{story['complete'].path}/hl7"
    since = api.get(path, params={"since": before.headers["Poolwise-Revision"]})
    assert by_sample(since) == {id: by_sample(after)[id] for id in changed}
    assert texts(api.get(path, params={"since": since.headers["Poolwise-Revision"]})) == []
