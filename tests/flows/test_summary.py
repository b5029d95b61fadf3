from pathlib import Path

from fmsplan.data.records import Unplanned
from fmsplan.flows.commands.summary import plan_summary


def summary(shifts, warnings=()):
    shift = {"lots": 2, "pieces": 3, "utilisation": 0.5, "loading": {"value": 7}, "scheduling": {"value": 9}}
    return {
        "options": {"objective": "cost"},
        "seconds": 1,
        "lots": 2 * shifts,
        "pieces": 3 * shifts,
        "warnings": warnings,
        "shifts": [{"number": number + 1, **shift} for number in range(shifts)],
    }


def test_a_long_plan_fits_one_screen():
    unplanned = [Unplanned(f"X{number}", 1, "no routing") for number in range(15)]
    unplanned += [Unplanned(f"W{number}", 1, "waits for a later shift") for number in range(700)]
    text = plan_summary(summary(31), unplanned, Path("plan"))
    assert len(text.splitlines()) <= 24
    assert "62 lots (93 pieces) in 31 shifts" in text
    assert ["31", "2", "3", "50%", "9", "min"] in map(str.split, text.splitlines())
    assert "15 orders cannot be planned" in text
    assert "and 10 more, in unplanned.parquet" in text
    assert "Left for later shifts: 700 orders" in text


def test_an_empty_plan_has_no_table_but_keeps_its_warnings():
    text = plan_summary(summary(0, ["look here"]), [], Path("plan"))
    assert "in 0 shifts" in text
    assert "machine use" not in text
    assert "warning: look here" in text


def test_a_limit_that_the_book_cannot_keep_is_named():
    def says_so(seconds):
        text = plan_summary(
            summary(1) | {"seconds": seconds, "options": {"time_limit": 1.0}}, [], Path("plan")
        )
        return "the limit of 1 s was passed" in text

    assert [says_so(1.2), says_so(2.7)] == [False, True]
