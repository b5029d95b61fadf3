from prefect.client.schemas.actions import ArtifactCreate

from fmsplan.flows.artifacts import artifact_key


def test_a_plain_name_gives_a_plain_key():
    assert artifact_key("Cell 2", "key-figures") == "cell-2-key-figures"
    assert artifact_key("hall_b what if", "faults") == "hall-b-what-if-faults"


def test_names_that_differ_in_what_a_key_cannot_hold_get_different_keys():
    names = ["Cell 2", "Cell #2", "Cell (2)", "Cell 2+", "Цех 2", "Зал 2"]
    keys = {ArtifactCreate(key=artifact_key(name, "faults")).key for name in names}
    assert len(keys) == len(names)
