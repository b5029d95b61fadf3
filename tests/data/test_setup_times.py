"""Solvers and verifier take set-up times from the same code, so these figures are worked out by hand."""

import pytest
from shops import make_case

TABLES = {
    "machines": "machine M1 M2",
    "routings": "part,step,machine,minutes " + " ".join(f"{p},1,{m},10" for p in "ABC" for m in ("M1", "M2")),
    "orders": "order,part X,A",
}
# Every kind of row that fits a change from A to B on M1, the most specific first.
RANKED = ["M1,A,B,8", ",A,B,3", "M1,,B,7", ",,B,2", "M1,A,,6", ",A,,1", "M1,,,5", ",,,4"]


def with_setups(*rows, columns="machine,from,to,minutes", **tables):
    return make_case(setups=" ".join([columns, *rows]), **TABLES | tables)


def minutes(case, machine, before, family):
    row = case.setup_between(machine, before, family)
    return row and row.minutes


@pytest.mark.parametrize(("first", "expected"), list(enumerate([8, 3, 7, 2, 6, 1, 5, 4])))
def test_the_most_specific_row_counts_wherever_it_stands(first, expected):
    for rows in RANKED[first:], RANKED[first:][::-1]:
        assert minutes(with_setups(*rows), "M1", "A", "B") == expected


@pytest.mark.parametrize(
    ("machine", "before", "family", "expected"),
    [
        ("M2", "A", "B", 3),
        ("M1", "C", "B", 7),
        ("M2", "C", "B", 2),
        ("M1", "A", "C", 6),
        ("M2", "A", "C", 1),
        ("M1", "B", "A", 5),  # a row holds in one direction
        ("M2", "B", "A", 4),
        ("M1", None, "B", 7),  # a first step takes a row with a blank `from`
        ("M2", None, "A", 4),
        ("M1", "A", "A", None),  # a blank is any *other* family
        ("M1", "B", "B", None),
    ],
)
def test_a_row_holds_only_for_what_it_names(machine, before, family, expected):
    assert minutes(with_setups(*RANKED), machine, before, family) == expected


def test_a_change_that_no_row_fits_takes_no_time():
    case = with_setups("M1,A,B,8")
    others = ("M2", "A", "B"), ("M1", "B", "A"), ("M1", None, "B")
    assert [minutes(case, *change) for change in others] == [None] * 3


def test_a_family_is_set_up_after_itself_only_by_a_row_that_names_it_twice():
    case = with_setups(",,,20", ",A,A,2", "M2,A,A,0")
    changes = ("M1", "A", "A"), ("M2", "A", "A"), ("M1", "B", "B")
    assert [minutes(case, *change) for change in changes] == [2, 0, None]


def test_attached_comes_from_the_row_that_counts():
    case = with_setups(",,20,true", ",B,10,", "A,B,5,true", columns="from,to,minutes,attached")
    rows = [case.setup_between("M1", *change) for change in (("A", "C"), ("C", "B"), ("A", "B"))]
    assert [(row.minutes, row.attached) for row in rows] == [(20, True), (10, False), (5, True)]


def routed(*rows, columns="part,step,machine,minutes,setup_minutes"):
    return {"routings": " ".join([columns, *rows])}


def test_a_routings_set_up_follows_any_other_work_on_its_machine():
    case = make_case(**TABLES | routed("A,1,M1,10,45", "A,1,M2,10,15", "B,1,M1,10,"))
    changes = ("M1", None, "A"), ("M1", "B", "A"), ("M2", None, "A"), ("M1", "A", "A"), ("M1", "A", "B")
    assert [minutes(case, *change) for change in changes] == [45, 45, 15, None, None]
    assert not case.setup_between("M1", "B", "A").attached


def test_a_routings_set_up_ranks_as_a_row_with_its_machine_and_family():
    routings = routed("A,1,M1,10,45", "B,1,M1,10,0", "C,1,M1,10,30", "A,1,M2,10,")
    case = with_setups(",,,20", ",,A,25", ",B,A,5", "M1,,C,12", **routings)
    assert minutes(case, "M1", "C", "A") == 45  # before the table's row for any machine
    assert minutes(case, "M2", None, "A") == 25
    assert minutes(case, "M1", "B", "A") == 5  # after a row with both families
    assert minutes(case, "M1", "A", "B") == 0  # a 0 overrules the blanket 20
    assert minutes(case, "M1", "A", "C") == 12  # the table has the very same row


def test_the_longest_set_up_of_a_familys_routings_counts():
    columns = "part,step,machine,minutes,setup_minutes,family"
    case = make_case(**TABLES | routed("A,1,M1,10,15,F", "B,1,M1,10,40,F", "C,1,M1,10,25,F", columns=columns))
    assert (minutes(case, "M1", None, "F"), minutes(case, "M1", "F", "F")) == (40, None)


def test_a_part_that_comes_twice_to_a_machine_is_set_up_for_each_step():
    case = make_case(**TABLES | routed("A,10,M1,10,30", "A,20,M2,10,5", "A,30,M1,10,12"))
    first, between, second = (row.family for row in case.routings)
    assert (first, between, second) == ("A step 10", "A", "A step 30")
    changes = (None, first), (first, second), (second, first), (second, second)
    assert [minutes(case, "M1", *change) for change in changes] == [30, 12, 30, None]
