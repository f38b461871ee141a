import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tisp.beliefs.interpolation import locate
from tisp.beliefs.mesh import Mesh
from tisp.errors import GameError


def refined(types, rng):
    mesh = Mesh.coarsest(types)
    for _ in range(4 if sum(types) > 2 else 0):
        edges = mesh.edges()
        mesh = mesh.cut(edges[rng.permutation(len(edges))[:5]], rng.uniform(0.1, 0.9))
    return mesh


def beliefs(types, rng, count):
    return np.hstack([rng.dirichlet(np.full(size, 0.5), count) for size in types])


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(st.tuples(st.integers(1, 4), st.integers(1, 3)), st.integers(0, 1000))
def test_weights_average_the_points_back_to_the_belief(types, seed):
    rng = np.random.default_rng(seed)
    mesh = refined(types, rng)
    wanted = np.vstack([beliefs(types, rng, 50), mesh.points])
    points, weights = locate(mesh, wanted)
    assert weights.min() >= 0
    np.testing.assert_allclose(
        np.einsum("nk,nkj->nj", weights, mesh.points[points]), wanted, atol=1e-9
    )


@pytest.mark.parametrize("types", [(3, 1), (2, 2), (3, 2)])
def test_interpolation_is_continuous_across_cells(types):
    rng = np.random.default_rng(0)
    mesh = refined(types, rng)
    values, share = rng.normal(size=len(mesh.points)), np.linspace(0, 1, 100_001)[:, None]
    one, other = mesh.points[0], beliefs(types, rng, 50).mean(axis=0)
    points, weights = locate(mesh, share * one + (1 - share) * other)
    assert len(np.unique(np.sort(points), axis=0)) > 1
    assert abs(np.diff((weights * values[points]).sum(axis=1))).max() < 0.01


def test_even_points_on_a_line():
    np.testing.assert_allclose(np.sort(Mesh.uniform((2, 1), 11).points[:, 0]), np.arange(11) / 10)


def test_inverse_distance_weights_are_the_papers():
    mesh, belief = Mesh.uniform((2, 1), 5), np.array([[0.3, 0.7, 1.0]])
    expected = 1 / ((mesh.points - belief) ** 2).sum(axis=1)
    np.testing.assert_allclose(
        locate(mesh, belief, by_distance=True)[1][0], expected / expected.sum()
    )


def test_a_blow_up_of_cells_is_refused():
    with pytest.raises(GameError, match="too many cells"):
        Mesh.uniform((40, 1), 500)
