import pytest

from fmsplan.data.errors import InputError
from fmsplan.data.example import write_example
from fmsplan.data.reader import read_case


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
