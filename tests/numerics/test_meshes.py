import numpy as np
from pytest import approx

from solvers.numerics.meshes import as_fine_as, graded_from_both_ends, locate


def test_a_mesh_made_as_fine_as_another_keeps_its_nodes_and_leaves_no_hole():
    random, other = np.random.default_rng(0), graded_from_both_ends(2.0, 50.0, 0.1, 2.0)
    for count in range(30):
        mesh = np.unique(np.append(random.uniform(2, 50, count), [2.0, 50.0]))
        finer = as_fine_as(mesh, other)
        assert finer[np.abs(finer[:, None] - mesh).argmin(axis=0)] == approx(mesh, rel=1e-14)
        spans = np.diff(np.add(*locate(other, finer)))  # in intervals of the other
        assert 0 < spans.min() <= spans.max() <= 1.25
