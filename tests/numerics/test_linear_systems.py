import numpy as np
import pytest
from pytest import approx

from solvers.numerics.blocks import Blocks
from solvers.numerics.sparse import Pattern


@pytest.mark.parametrize("size", [6, 130])
def test_blocks_solve_their_first_sides_and_later_ones(size):
    random = np.random.default_rng(0)
    matrices, sides = random.normal(size=(3, size, size)), random.normal(size=(3, 4, size))
    first = sides.copy()
    blocks = Blocks(lambda part: matrices[part].swapaxes(1, 2).copy(), first, size)
    truth = np.linalg.solve(matrices, sides.swapaxes(1, 2)).swapaxes(1, 2)
    assert first == approx(truth, abs=1e-9)
    assert blocks.solve(sides[:, 0].copy()) == approx(truth[:, 0], abs=1e-9)


def test_a_singular_block_is_refused():
    with pytest.raises(np.linalg.LinAlgError):
        Blocks(lambda part: np.array([np.eye(2), np.ones((2, 2))])[part], np.ones((2, 2)), 2)


def test_a_pattern_adds_entries_in_one_place_and_keeps_earlier_factors():
    pattern = Pattern(3, [(np.arange(3), np.arange(3)), (np.array([[0], [2]]), [0, 1])])
    first = pattern.factorised([np.array([1.0, 2, 3]), np.array([[4.0, 5], [6, 7]])])
    second = pattern.factorised([np.full(3, 2.0), np.zeros((2, 2))])
    sides = np.array([1.0, -2, 3])
    assert first(sides) == approx(np.linalg.solve([[5, 5, 0], [0, 2, 0], [6, 7, 3]], sides))
    assert second(sides) == approx(sides / 2)
