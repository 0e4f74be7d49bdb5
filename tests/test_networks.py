"""False discoveries, nearest neighbours, clusters and principal coordinates."""

import numpy as np
import pytest
import scipy.cluster.hierarchy
import scipy.spatial.distance
import xarray as xr
from scipy.stats import false_discovery_control

from tests.helpers import network, never_computing
from xtsequal import DataWarning, Status


@pytest.fixture
def stations():
    x = network(40, 240) * np.random.default_rng(0).uniform(1, 2, 40)
    return x.where(x.station != "s5")


@pytest.mark.parametrize("method", ["bh", "by"])
@pytest.mark.parametrize("chunks", [None, 7])
def test_fdr_is_scipys_on_the_distinct_finite_pvalues(stations, method, chunks):
    x = stations if chunks is None else stations.chunk(station=chunks)
    others = ~np.eye(40, dtype=bool)
    everything, upper = np.ones((40, 40), bool), np.triu(others)
    for result, family in (
        (x.tseq.compare(network(40, 240, seed=1)), everything[0]),
        (x.tseq.pairwise("station"), upper),
        (x.tseq.pairwise("station", "preuss", symmetric=False), others),
        (x.tseq.pairwise("station", other=network(40, 240, seed=1)), everything),
    ):
        with never_computing():
            adjusted = result.pvalue.tseq.fdr(method)
        raw, family = result.pvalue.values, family & result.pvalue.notnull().values
        np.testing.assert_allclose(
            adjusted.values[family], false_discovery_control(raw[family], method=method)
        )
        xr.testing.assert_equal(adjusted.isnull(), result.pvalue.isnull())
        xr.testing.assert_equal(result.tseq.fdr(method), adjusted)


def test_fdr_keeps_a_matrix_symmetric_and_refuses_other_numbers(stations):
    result = stations.drop_sel(station="s5").tseq.pairwise("station")
    adjusted = result.pvalue.T.tseq.fdr().values
    assert (adjusted == adjusted.T).all()
    assert (np.diag(adjusted) == 1).all()
    np.testing.assert_array_equal(
        result.pvalue.roll(station=3, roll_coords=True).tseq.fdr(), np.roll(adjusted, 3, 0)
    )
    with pytest.raises(ValueError, match="takes p-values"):
        result.statistic.tseq.fdr()


@pytest.mark.parametrize("metric", ["spectral", "log_periodogram", "preuss"])
@pytest.mark.parametrize("chunks", [None, 3, 17, 40])
@pytest.mark.parametrize("own", [True, False])
def test_nearest_is_the_sorted_matrix(stations, metric, chunks, own):
    other = None if own else network(25, 180, seed=1)
    matrix = stations.tseq.pairwise_distance("station", metric, other=other)
    if own:
        matrix = matrix.where(matrix.station != matrix.station_other)
    order = np.argsort(matrix.values, axis=1, kind="stable")[:, :6]
    distances = np.take_along_axis(matrix.values, order, axis=1)
    x = stations if chunks is None else stations.chunk(station=chunks)
    result = x.tseq.nearest("station", 6, metric=metric, other=other).compute()
    np.testing.assert_allclose(result.distance, distances, rtol=1e-9)
    np.testing.assert_array_equal(
        result.neighbor, np.where(np.isnan(distances), "", matrix.station_other.values[order])
    )


def test_nearest_says_why_it_ran_out_of_neighbours(stations):
    x = (
        stations[:, :4]
        .where(stations.station[:4] != "s2", 0)
        .assign_coords(station=[10, 11, 12, 13])
    )
    with pytest.warns(DataWarning, match="constant"):
        result = x.tseq.nearest("station", 3).sel(station=10)
    assert (result.neighbor[2], result.status.values.tolist()) == (-1, [0, 0, Status.CONSTANT])


@pytest.mark.parametrize("linkage", ["complete", "average", "ward"])
def test_cluster_is_scipys_on_the_usable_series(stations, linkage):
    with pytest.warns(DataWarning, match="1 of 40 series are left out: 1 all_missing"):
        labels = stations.tseq.cluster("station", 4, linkage=linkage)
    assert (labels.sel(station="s5"), labels.status.sel(station="s5")) == (-1, Status.ALL_MISSING)
    distances = stations.drop_sel(station="s5").tseq.pairwise_distance("station")
    tree = scipy.cluster.hierarchy.linkage(scipy.spatial.distance.squareform(distances), linkage)
    np.testing.assert_array_equal(
        labels.drop_sel(station="s5"), scipy.cluster.hierarchy.cut_tree(tree, 4)[:, 0]
    )


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_cluster_gives_as_many_clusters_as_asked_despite_ties(count):
    stations = network()[:, [0, 0, 0, 1]].drop_vars("station")
    assert set(stations.tseq.cluster("station", count).values) == set(range(count))


def test_embed_is_classical_scaling(stations):
    with pytest.warns(DataWarning, match="left out"):
        result = stations.tseq.embed("station", 3)
    assert result.coordinates.sel(station="s5").isnull().all()
    squares = stations.drop_sel(station="s5").tseq.pairwise_distance("station").values ** 2
    centring = np.eye(39) - 1 / 39
    values, vectors = np.linalg.eigh(-centring @ squares @ centring / 2)
    expected = (vectors[:, -3:] * np.sqrt(values[-3:]))[:, ::-1]
    expected *= [np.sign(max(axis, key=abs)) for axis in expected.T]
    np.testing.assert_allclose(result.eigenvalue, values[:-4:-1])
    np.testing.assert_allclose(result.coordinates.drop_sel(station="s5"), expected, atol=1e-9)


@pytest.mark.parametrize(("cells", "members"), [(3, 70), (700, 6)])
def test_all_pairs_within_each_cell_of_other_dims(cells, members):
    values = np.random.default_rng(0).normal(size=(members, 100, cells))
    x = xr.DataArray(values, dims=("member", "time", "cell"))
    for other in (None, x[:4, :, 0]):
        result = x.tseq.pairwise("member", other=other)
        assert result.pvalue.dims == ("cell", "member", "member_other")
        xr.testing.assert_allclose(
            result[{"cell": -1}], x[..., -1].tseq.pairwise("member", other=other)
        )
        xr.testing.assert_allclose(
            x.chunk(member=4 * members // 7, cell=cells // 2).tseq.pairwise("member", other=other),
            result,
        )
