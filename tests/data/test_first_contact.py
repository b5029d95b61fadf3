"""What `fmsplan check` makes of an export that it has never seen. The export is synthetic."""

import pytest

from fmsplan.data.reader import read_case
from fmsplan.flows.cli import main

CALENDAR = """
plan.start = "2027-03-01 06:00"
calendar.timezone = "Europe/Berlin"
calendar.shifts = [{ name = "day", start = "06:00", end = "14:00" }]
"""
EXPORT = {
    "machines": "Work center;Hall\nM1;2\nM2;2",
    "routings": "Material;Op. No.;Operation;Work center;Run time (h);Rüstzeit\nP;0010;Mill;M1;0,5;15",
    "orders": "Auftrag;Kunde;Material;Menge (Stk.);Liefertermin;Status;Kunde\n"
    "A;Nord;P;10;02.03.2027;frei;7\nB;;P;2;31.12.9999;frei;\nC;Süd;P;4;01.03.2027;frei;\nD;;P;9;;storniert;",
    "downtime": "machine,start,end\nM2,2027-03-02 06:00,2027-03-02 08:00",
}


def check(case, capsys):
    with pytest.raises(SystemExit) as stop:
        main(["check", str(case)])
    return stop.value.code, capsys.readouterr().out


@pytest.fixture
def export(tmp_path, capsys):
    """With the settings that `check` proposes for it."""
    for name, text in EXPORT.items():
        (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
    code, said = check(tmp_path, capsys)
    assert code == 2
    (tmp_path / "shop.toml").write_text(CALENDAR + said.partition("shop.toml:")[2], encoding="utf-8")
    return tmp_path


def test_the_proposed_settings_read_the_export(export, capsys):
    code, said = check(export, capsys)
    assert (code, said.splitlines()[1:]) == (
        0,
        [
            "  machines.csv: 2 rows; ignored: Hall",
            "  routings.csv: 1 row; 'Run time (h)' read in h; ignored: Operation",
            "  orders.csv: 3 rows; 1 more left out by [keep] or [skip]; ignored: Kunde, Kunde (2)",
            "  downtime.csv: 1 row",
            "Work: 8.0 h for 16 pieces, on the fastest machines and without set-ups.",
            "Due: 2027-03-01 to 2027-03-02; 1 order without a date.",
            "Available: 16.0 h of machining in a shift, and 30.0 h until the last due date.",
            "warning: orders.csv, row 3, due: '31.12.9999' is read as no date",
        ],
    )


def test_orders_keep_their_other_columns_and_the_case_how_they_were_written(export):
    case = read_case(export)
    assert list(case.orders["A"].extra.items()) == [("Kunde", "Nord"), ("Status", "frei"), ("Kunde (2)", "7")]
    form = case.formats["orders"]
    assert ";".join(form.header) == EXPORT["orders"].partition("\n")[0]
    assert (form.titles["order"], form.titles["due"]) == ("Auftrag", "Liefertermin")
    assert (form.delimiter, form.decimal, form.date_format, form.encoding) == (";", ",", "%d.%m.%Y", "utf-8")
    assert len({case.orders["A"], case.orders["A"].model_copy(update={"extra": {}})}) == 1


def test_a_workbook_gets_its_proposal_as_rows_of_the_settings_sheet(workbook, capsys):
    code, said = check(workbook(orders=[["order", "part", "Qty"], ["A", "P", 2]]), capsys)
    assert code == 0 and "columns.orders.quantity\tQty" in said
