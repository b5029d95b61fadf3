import pytest
from shops import make_case

from fmsplan.data.errors import InputError
from fmsplan.data.records import Finished, Lot, PlantState, ToolCopy
from fmsplan.pipeline.planning.state import opening_state

SHOP = {
    "machines": "machine,magazine_slots M1,3 M2,3",
    "tools": "tool,copies,life_minutes T1,2,100 T2,,",
    "routings": "part,step,machine,minutes,tools P,10,M1,5,T1 P,20,M2,5,T2 P,30,M1,5,T1",
    "orders": "order,part,quantity A,P,10 B,P,4",
}
LOTS = "order,finished,lot,quantity,last_step"


def opened(carried=None, **tables):
    return opening_state(make_case(**SHOP | tables), carried or PlantState())


def test_progress_overrides_the_orders_it_names_and_scrap_comes_off():
    carried = PlantState((Finished("A", 8), Finished("B", 3)))
    state = opened(carried, progress="order,finished A,5", scrap="order,quantity A,1 A,1 B,7")
    assert state.finished == (Finished("A", 3),)


def test_reported_lots_go_on_after_their_last_step():
    # A/1 is lost, A/2 is not mentioned, A/3 is new, and A/4 is through.
    carried = PlantState(started=(Lot("A/1", "A", "P", "1", 2, 20), Lot("A/2", "A", "P", "1", 2, 20)))
    state = opened(carried, progress=f"{LOTS} A,2,A/1,0, A,,A/3,3,20 A,,A/4,2,30")
    assert set(state.started) == {Lot("A/2", "A", "P", "1", 2, 20), Lot("A/3", "A", "P", "1", 3, 30)}
    assert state.finished == (Finished("A", 2),)


def test_what_has_left_the_case_is_dropped():
    started = (
        Lot("gone", "C", "P", "1", 1, 20),
        Lot("A/1", "A", "P", "1", 2, 15),  # step 15 is gone, so 20 is next
        Lot("A/2", "A", "P", "1", 3, 40),  # so is 40, which leaves it finished
        Lot("A/3", "A", "P", "2", 1, 20),  # its plan is gone, so it starts afresh
        Lot("B", "B", "P", "1", 9, 20),  # the order was cut to 4
    )
    tools = (ToolCopy("M9", "T1", 40), ToolCopy("M9", "T2", None), ToolCopy("M1", "T9", 5))
    assert opened(PlantState((Finished("C", 1),), started, tools)) == PlantState(
        (Finished("A", 3),),
        (Lot("A/1", "A", "P", "1", 2, 20), Lot("B", "B", "P", "1", 4, 20)),
        (ToolCopy(None, "T1", 40),),
    )


def test_a_reported_magazine_replaces_that_machines_only():
    carried = PlantState(tools=(ToolCopy("M1", "T1", 40), ToolCopy("M2", "T2", None)))
    # The first copy keeps the life that the plan left it, and the second is new.
    assert opened(carried, magazines="machine,tool,copies M1,T1,2").tools == (
        ToolCopy("M1", "T1", 40),
        ToolCopy("M1", "T1", 100),
        ToolCopy("M2", "T2", None),
    )
    emptied = opened(carried, magazines="machine,tool M1,")
    assert emptied.tools == (ToolCopy("M2", "T2", None), ToolCopy(None, "T1", 40))
    # Both of the plant's copies are on M2, so M1 cannot have one.
    moved = opened(carried, magazines="machine,tool,copies,life_left M2,T1,2,70")
    assert moved.tools == (ToolCopy("M2", "T1", 70),) * 2


@pytest.mark.parametrize(
    ("table", "text", "message"),
    [
        ("progress", "order,finished A,1 A,2", "row 3, finished: 'A' has 1 finished in row 2"),
        ("progress", f"{LOTS} A,,A/1,2,10", "row 2, finished: no row says"),
        ("progress", f"{LOTS} A,0,A/1,,10", "row 2, quantity: is blank"),
        ("progress", f"{LOTS} A,0,A/1,2,11", "'11' is not one of the part's steps 10, 20, 30"),
        ("scrap", "order,quantity A,-1", "row 2, quantity"),
        ("magazines", "machine,tool M3,T1", "'M3' is not in machines.csv"),
        ("magazines", "machine,tool,copies M1,T1,2 M2,T1,1", "3 copies of 'T1', and the plant has 2"),
        ("magazines", "machine,tool,copies M1,T2,4", "4 slots of 'M1', which has 3"),
    ],
)
def test_faults_in_the_floors_tables(table, text, message):
    with pytest.raises(InputError, match=message):
        opened(**{table: text})


def test_a_report_of_an_unknown_order_is_only_a_warning():
    case = make_case(**SHOP, progress="order,finished old,3")
    assert "'old' is not in orders.csv" in case.warnings[0]
    assert opening_state(case) == PlantState()
