import pytest

from fmsplan.data.errors import InputError
from fmsplan.data.settings_reader import read_settings


def read(folder, text, **flags):
    (folder / "shop.toml").write_text(text)
    return read_settings(folder, flags)


def test_shop_toml_is_optional(tmp_path):
    settings = read_settings(tmp_path, {})
    assert (settings.shift.minutes, settings.transport.vehicles) == (None, 1)


def test_only_flags_that_are_given_override_the_file(tmp_path):
    options = read(tmp_path, '[plan]\nseed = 5\nobjective = "spread"', seed=0, objective=None).plan
    assert (options.seed, options.objective) == (0, "spread")


@pytest.mark.parametrize("text", ["r1=lpt, R2=MWKR", "LPT,MWKR,SDT,LWJ,LWJ,LWJ"])
def test_rules_are_given_by_name_or_in_order(tmp_path, text):
    assert str(read(tmp_path, "", rules=text).plan.rules) == "LPT,MWKR,SDT,LWJ,LWJ,LWJ"


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("[shift", {}, "shop.toml: is not valid TOML"),
        ("[shift]\nminuts = 4", {}, "shop.toml, shift.minuts: is no setting; did you mean 'minutes'?"),
        ("shift = 480", {}, "shop.toml, shift: must be a section"),
        ("[transport]\nvehicles = 0", {}, "shop.toml, transport.vehicles: '0' must be at least 1"),
        ("[transport]\nstation = 1", {}, "shop.toml, transport.station: 1 must be text, in quotes"),
        ('[plan]\nobjective = "speed"', {}, "shop.toml, plan.objective: 'speed' is not one of 'cost'"),
        ("", {"time_limit": -1}, "--time-limit: '-1' must be at least 0"),
        ("", {"rules": "R1=FIFO"}, "--rules: 'FIFO' is no rule for R1; use SPT or LPT"),
    ],
)
def test_a_fault_names_its_setting_or_flag(tmp_path, text, flags, message):
    with pytest.raises(InputError) as caught:
        read(tmp_path, text, **flags)
    [fault] = caught.value.faults
    assert str(fault).startswith(message)
