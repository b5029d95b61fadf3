import pytest
from openpyxl import load_workbook
from typer.testing import CliRunner

from fmsplan.data.errors import InputError
from fmsplan.data.example import write_example
from fmsplan.data.reader import read_case
from fmsplan.flows.cli import app


def test_the_example_is_a_clean_case(tmp_path):
    write_example(tmp_path / "new" / "cell")
    case = read_case(tmp_path / "new" / "cell")
    assert case.warnings == ()
    assert {order.part for order in case.orders.values()} == set(case.routes)


@pytest.mark.parametrize("name", ["orders.csv", "orders.parquet", "shop.toml"])
def test_nothing_is_written_beside_a_table_of_the_users(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=f"{name}: exists already"):
        write_example(tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "mine"}


@pytest.mark.parametrize("site", [False, True])
def test_the_template_is_the_same_case_with_every_column_explained(tmp_path, site):
    write_example(tmp_path / "csv", site)
    assert write_example(tmp_path / "book", site, xlsx=True) == ["case.xlsx"]
    assert (
        read_case(tmp_path / "book/case.xlsx") == read_case(tmp_path / "book") == read_case(tmp_path / "csv")
    )
    book = load_workbook(tmp_path / "book/case.xlsx")
    assert all(cell.comment.text for sheet in book.worksheets[2:] for cell in sheet[1])
    assert book["orders"].column_dimensions["A"].number_format == "@"
    with pytest.raises(InputError, match="exists already"):
        write_example(tmp_path / "book", xlsx=True)


def test_the_pallet_cell_is_one_case_as_tables_as_a_workbook_and_as_a_site(tmp_path):
    cases = []
    for name, *flags in (["tables"], ["book", "--xlsx"], ["book.xlsx"], ["site", "--site"]):
        result = CliRunner().invoke(app, ["init", str(tmp_path / name), "--example", "pallet-cell", *flags])
        assert ("fmsplan serve" if name == "site" else "fmsplan plan") in result.output
        cases.append(read_case(tmp_path / name))
    assert all(case == cases[0] for case in cases)
    assert cases[0].warnings == ()
    assert [shift.operators for shift in cases[0].settings.calendar.shifts] == [2, 0]


@pytest.mark.parametrize("arguments", [["new", "--xlsx"], ["new/case.xlsx"]])
def test_init_writes_a_workbook_that_check_takes(tmp_path, monkeypatch, arguments):
    monkeypatch.chdir(tmp_path)
    assert CliRunner().invoke(app, ["init", *arguments]).exit_code == 0
    assert "is a valid case: 4 machines" in CliRunner().invoke(app, ["check", "new/case.xlsx"]).output
