"""The kernels' decorators lean on numba's inner workings. These tests fail if a new numba changes them."""

from typing import Annotated, NamedTuple

import numpy as np
import pytest

from fmsplan.stages.core import kernels
from fmsplan.stages.core.compiled import (
    apart,
    bit_count,
    copy_first,
    inner,
    kernel,
    shared_kernel,
    subroutine,
)
from fmsplan.stages.core.packing.arrays import Ints


class Totals(NamedTuple):
    bits: np.ndarray
    weight: float


class Words(NamedTuple):
    words: np.ndarray
    totals: Totals


@inner
def bits_of(book, index):
    return bit_count(book.words[index])


@subroutine
def weighted(totals, bits):
    return totals.weight * bits


@apart
def count_one(book, index):
    book.totals.bits[index] = bits_of(book, index)
    return weighted(book.totals, book.totals.bits[index])


def count_all(book, times):
    total = count_one(book, 0)  # a constant, beside the loop's integers
    for index in range(1, len(book.words)):
        total += count_one(book, index)
    return times * total


# Only functions of the package are kept apart.
count_one.py_func.__module__ = "fmsplan.stages.core.compiled"


@pytest.fixture
def new_kernel(tmp_path, monkeypatch):
    monkeypatch.setattr(kernels, "cache_root", lambda: tmp_path)
    monkeypatch.setattr(kernels, "PLANNING_KERNELS", [])
    return lambda: kernel(count_all)


def test_a_kernel_of_parts_is_right_when_compiled_and_when_read_from_the_cache(new_kernel):
    first, second = new_kernel(), new_kernel()
    for function in (first, second):
        book = Words(np.array([0b1011, 0, -1, 1 << 62], np.int64), Totals(np.zeros(4, np.int32), 0.5))
        assert function(book, 2) == 3 + 0 + 64 + 1
        assert book.totals.bits.tolist() == [3, 0, 64, 1]
    first, second = first.dispatcher, second.dispatcher
    assert (len(first.stats.cache_hits), len(second.stats.cache_hits)) == (0, 1)
    assert len(count_one.signatures) == 1
    assert "noinline" in first.inspect_llvm(first.signatures[0])


class Rows(NamedTuple):
    table: Annotated[Ints, 2]
    count: int
    backwards: bool


def copy_row(rows: Rows) -> int:
    copy_first(rows.table[int(rows.backwards)], rows.table[1 - rows.backwards], rows.count)
    return rows.table.size


def test_a_shared_kernel_is_called_by_its_address_and_only_as_annotated(new_kernel):
    global shared
    shared = shared_kernel(copy_row)
    rows = Rows(np.arange(6, dtype=np.int32).reshape(2, 3), np.int32(2), True)
    caller = kernel(call_shared)
    caller.shared = {shared}  # which is found by itself only in the package's modules
    assert caller(rows) == 7
    assert rows.table.tolist() == [[3, 4, 2], [3, 4, 5]]
    assert shared.mark.exists()
    with pytest.raises(TypeError, match=r"table as array\(int64, 2d"):
        shared(rows._replace(table=rows.table.astype(np.int64)))


def call_shared(rows):
    return shared(rows) + 1
