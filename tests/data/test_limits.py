from zipfile import ZIP_DEFLATED, ZipFile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from shops import write_case

from fmsplan.data.reading import limits


def test_a_huge_file_is_refused_unread(folder, fault):
    with (folder / "orders.csv").open("ab") as file:
        file.truncate(limits.FILE_BYTES + 1)
    assert fault(folder).startswith("orders.csv: is past the limit of 50,000,000 bytes")


@pytest.mark.parametrize(
    ("text", "limit"),
    [("order,part\n" + "A,P\n" * 300_001, "300,000 rows"), ("order,part" + ",x" * 500, "500 columns")],
    ids=["rows", "columns"],
)
def test_a_table_past_its_limits_is_one_fault(folder, fault, text, limit):
    (folder / "orders.csv").write_text(text)
    assert limit in fault(folder)


def test_a_sheet_with_too_many_rows(workbook, fault, monkeypatch):
    monkeypatch.setattr(limits, "ROWS", 5)
    assert "sheet orders: is past the limit of 5 rows" in fault(workbook(orders=[["order", "part"]] * 6))


def test_a_small_workbook_that_unpacks_to_too_much(workbook, fault):
    path = workbook()
    with (
        ZipFile(path, "a", ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/big.xml", "w") as entry,
    ):
        for _ in range(201):
            entry.write(bytes(1_000_000))
    assert path.stat().st_size < 2_000_000 and "bytes when unpacked" in fault(path)


def test_a_small_parquet_file_that_unpacks_to_too_much(folder, fault, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1_000_000)
    (folder / "orders.csv").unlink()
    pq.write_table(pa.table({"order": ["x" * 1000] * 5000, "part": ["P"] * 5000}), folder / "orders.parquet")
    assert "bytes when unpacked" in fault(folder)


def test_too_many_machines(folder, fault):
    write_case(folder, machines="machine " + " ".join(f"M{number}" for number in range(501)))
    assert "limit of 500 machines" in fault(folder)
