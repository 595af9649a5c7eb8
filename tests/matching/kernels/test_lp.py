"""The simplex's vector loops against the same rules in plain NumPy."""

import numba
import numpy as np
import pytest

from hensnb.matching.kernels import lp

leaving_row = numba.njit(lambda *arguments: lp.leaving_row(*arguments))
entering_column = numba.njit(lambda *arguments: lp.entering_column(*arguments))
subtract_rows = numba.njit(lambda *arguments: lp.subtract_rows(*arguments))


@pytest.mark.parametrize("count", [0, 3, 5, 9])
@pytest.mark.parametrize("width", [0, 16, 32, 48, 80])
def test_rows_are_subtracted_to_the_bit_and_within_the_width(width, count):
    rng = np.random.default_rng(width)
    line, factors, matrix = rng.normal(size=96), rng.normal(size=9), rng.normal(size=(9, 96))
    factors[[1, 6]], expected = 0, line.copy()
    for row in range(count):
        expected[:width] -= factors[row] * matrix[row, :width]
    subtract_rows(line, factors, matrix, count, width, np.zeros(9, dtype=np.int64))
    assert line.tolist() == expected.tolist()


@pytest.mark.parametrize("rows", [1, 7, 100, 5000])
def test_the_row_that_leaves_is_farthest_out_for_its_length(rows):
    rng = np.random.default_rng(rows)
    levels, lengths = rng.uniform(-2, 3, rows), rng.uniform(1, 50, rows)
    floors, ceilings = np.zeros(rows), rng.choice([1, np.inf], rows)
    levels[0] = -0.5
    gaps = levels.clip(floors, ceilings) - levels
    worst = (gaps**2 / lengths).argmax()
    assert leaving_row(levels, lengths, floors, ceilings, rows) == (worst, gaps[worst])
    assert leaving_row(levels + gaps, lengths, floors, ceilings, rows)[0] == -1


@pytest.mark.parametrize("columns", [1, 7, 100, 5000])
@pytest.mark.parametrize("sign", [1.0, -1.0])
def test_the_column_that_enters_has_the_least_ratio_or_the_largest_pivot_of_a_tie(columns, sign):
    rng = np.random.default_rng(columns)
    direction, room = rng.choice([1.0, -1.0], columns), rng.uniform(0.1, 1, columns)
    pull = np.append(0.5, rng.normal(size=columns - 1))
    alpha, ratios = pull * direction * sign, np.where(pull > 0, room / pull, np.inf)
    chosen, ratio = entering_column(room * direction, direction, alpha, sign, columns)
    assert chosen == ratios.argmin() and ratio == pytest.approx(ratios.min(), rel=1e-4)
    assert entering_column(np.zeros(columns), direction, alpha, sign, columns)[0] == pull.argmax()
    wrong_way = -abs(pull) * direction * sign
    assert entering_column(room * direction, direction, wrong_way, sign, columns)[0] == -1
