"""What holds for every case and method. `plan` returns only a plan that the verifier has accepted."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from hypothesis import given
from hypothesis import strategies as st
from plants import clock
from properties.strategies import cell_methods, examples, methods, pallet_cells, plants, shops
from shops import make_case, write_case

from fmsplan.data.events import Events
from fmsplan.pipeline import InputError, plan, read_case
from fmsplan.pipeline.replanning import replan

PROOF = {"anticipation": "explicit", "loading": "mip", "scheduler": "dispatch", "shifts": 1}


def first_shift_of(case, **options):
    with TemporaryDirectory() as folder:
        return next(iter(plan(case, folder, **options).summary["shifts"]), None)


def proven(score):
    return score["value"] == pytest.approx(score["bound"], abs=1e-6)


def one_piece_lots(tables):
    """So that no change of capacity cuts the orders differently."""
    case = make_case(**tables)
    return replace(
        case, orders={name: row.model_copy(update={"lot_size": 1}) for name, row in case.orders.items()}
    )


@examples(24)
@given(st.data())
def test_every_method_gives_a_valid_plan_that_loses_no_piece_and_can_be_revised(data):
    tables = data.draw(plants())
    plan_and_revise(data, tables, data.draw(methods(tables)))


@pytest.mark.parametrize("handover", ["empty", "running"])
@examples(8)
@given(st.data())
def test_a_pallet_cell_gets_a_valid_plan_that_loses_no_piece_and_can_be_revised(handover, data):
    tables = data.draw(pallet_cells())
    try:
        plan_and_revise(data, tables, data.draw(cell_methods(tables)) | {"handover": handover})
    except InputError as error:
        assert "[shift] minutes" in str(error)
        assert "minutes = 40" not in tables["settings"] and "calendar" not in tables["settings"]


def plan_and_revise(data, tables, options):
    options = options | {"time_limit": data.draw(st.sampled_from([0.15, 0]))}
    case = make_case(options=options, **tables)
    with TemporaryDirectory() as folder:
        results = [plan(case, Path(folder, "plan"))]
        shifts = results[0].summary["shifts"]
        if shifts and shifts[0]["minutes"]:
            down = data.draw(st.sampled_from([[], [{"machine": "M0"}], [{"machine": "M0", "minutes": 5}]]))
            events = Events(
                at=clock(data.draw(st.integers(0, 39))),
                machines_down=down,
                change_magazines=data.draw(st.booleans()),
            )
            results.append(replan(case, results[0].folder, events, Path(folder, "revision")))
        for result in results:
            pieces = Counter()
            for row in (*result.table("batch").drop_duplicates("lot").itertuples(), *result.unplanned):
                pieces[row.order] += row.quantity
            assert pieces == {name: order.quantity for name, order in case.orders.items()}


@examples(6)
@given(st.data())
def test_a_seed_repeats_its_plan(data):
    tables = data.draw(plants())
    case = make_case(options=data.draw(methods(tables)) | {"shifts": 1}, **tables)
    with TemporaryDirectory() as folder:
        one, other = (plan(case, Path(folder, name), seed=7) for name in "ab")
        assert all(one.table(name).equals(other.table(name)) for name in ("operations", "moves", "magazines"))


@examples(10)
@given(shops(4), st.sampled_from(["auto", "lagrangian", "genetic"]))
def test_no_bound_passes_a_proven_optimum(tables, loading):
    case = make_case(**tables)
    exact, found = (
        first_shift_of(case, **PROOF),
        first_shift_of(case, loading=loading, shifts=1, time_limit=0.1),
    )
    if exact and proven(exact["batching"]):
        assert (
            found["batching"]["value"] - 1e-6
            <= exact["batching"]["value"]
            <= found["batching"]["bound"] + 1e-6
        )
    if exact and exact["lots"] == found["lots"] == len(tables["orders"].split()) - 1 == len(case.orders):
        whole = all(
            shift["pieces"] == sum(o.quantity for o in case.orders.values()) for shift in (exact, found)
        )
        assert (
            not whole
            or found["loading"]["bound"] - 1e-6
            <= exact["loading"]["value"]
            <= found["loading"]["value"] + 1e-6
        )


@examples(10)
@given(shops(4), st.randoms())
def test_names_and_row_order_leave_proven_optima_unchanged(tables, rng):
    def disguised(text):
        header, *rows = re.sub(
            r"\b([MTPO])(\d)\b", lambda name: f"{name[1].lower()}{9 - int(name[2])}", text
        ).split()
        return " ".join([header, *rng.sample(rows, len(rows))])

    one, other = (
        first_shift_of(one_piece_lots(t), **PROOF)
        for t in (tables, {k: disguised(v) for k, v in tables.items()})
    )
    assert (one is None) == (other is None)
    if one and proven(one["batching"]) and proven(other["batching"]):
        assert one["batching"]["value"] == pytest.approx(other["batching"]["value"])


@examples(10)
@given(shops(4), st.sampled_from([{"magazine_slots": None}, {"minutes": None}, {"efficiency": 2.0}]))
def test_more_capacity_never_worsens_a_proven_optimum(tables, more):
    case = one_piece_lots(tables)
    larger = replace(case, machines=case.machines | {"M0": case.machines["M0"].model_copy(update=more)})
    before, after = first_shift_of(case, **PROOF), first_shift_of(larger, **PROOF)
    if before and proven(after["batching"]):
        assert after["batching"]["value"] >= before["batching"]["value"] - 1e-6


SCRAPS = [
    b"",
    b",",
    b";",
    b'"',
    b"\n",
    b"\x00",
    b"\xff",
    b"-",
    b"1e999",
    b"nan",
    b"|",
    b":",
    b"=",
    b"[",
    b"\xef\xbb\xbf",
    b"9" * 30,
]


@examples(150)
@given(plants(), st.data())
def test_a_mangled_file_gives_a_case_or_an_input_error(tables, data):
    with TemporaryDirectory() as folder:
        path = data.draw(st.sampled_from(sorted(write_case(Path(folder), **tables).iterdir())))
        content = path.read_bytes()
        for _ in range(data.draw(st.integers(1, 3))):
            start, length = (
                data.draw(st.integers(0, len(content))),
                data.draw(st.sampled_from([0, 1, 5, 1000])),
            )
            content = (
                content[:start]
                + data.draw(st.sampled_from(SCRAPS) | st.binary(max_size=4))
                + content[start + length :]
            )
        path.write_bytes(content)
        try:
            assert read_case(folder).machines
        except InputError as error:
            assert all(fault.file and fault.message for fault in error.faults)
