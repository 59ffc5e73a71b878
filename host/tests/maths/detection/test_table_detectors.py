import komm
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from quadlight import InputError, SignalSet, scheme
from quadlight._maths.detection.detectors import check_detector, make_detector
from quadlight._maths.detection.nearest import NearestPoint
from quadlight._maths.detection.products import gram, product
from quadlight._maths.optics.room import Room

ROOM = Room().channel()


def received(table, ebn0_db, count=6000):
    random, points = np.random.default_rng(2), table.levels @ ROOM[:, : table.led_count].T
    sigma = np.sqrt((points**2).mean() / table.bits_per_symbol / 10 ** (ebn0_db / 10))
    sent = random.integers(len(points), size=count)
    return points, sent, points[sent] + sigma * random.standard_normal((count, 4))


@pytest.mark.parametrize("ebn0_db", [10, 40, 60, 80])
@pytest.mark.parametrize(
    ("name", "order"), [("qcm", 16), ("qcm-pr", 64), ("dcm", 256), ("sm-dcm", 256), ("smp", 2)]
)
def test_ml_equals_komms_nearest_point_on_the_nearly_singular_room(name, order, ebn0_db):
    table = scheme(name, order)
    points, _, light = received(table, ebn0_db, 6000 if order < 256 else 1100)
    expected = komm.Constellation(points).closest_indices(light.ravel())
    assert make_detector(table, ROOM).detect(light).tolist() == expected.tolist()


@pytest.mark.parametrize("order", [4, 8])
def test_points_that_single_precision_cannot_tell_apart_are_decided_right(order):
    table = scheme("smp", order)
    _, sent, light = received(table, 120, 1500)
    assert make_detector(table, ROOM).detect(light).tolist() == sent.tolist()


@given(st.integers(2, 600), st.integers(1, 6), st.integers(0, 300), st.integers(-25, 25))
def test_the_search_equals_brute_force_at_any_size_and_scale(count, dimensions, rows, exponent):
    random = np.random.default_rng([count, dimensions, rows])
    points, vectors = (
        10.0**exponent * (1000 + random.standard_normal((n, dimensions))) for n in (count, rows)
    )
    assert NearestPoint(points)(vectors).tolist() == cdist(vectors, points).argmin(axis=1).tolist()


def test_ml_weighs_coloured_noise_and_zf_inverts_the_channel():
    random, table = np.random.default_rng(3), scheme("qcm", 16)
    channel, mixing = random.random((4, 4)) + np.eye(4), random.standard_normal((4, 4))
    covariance, light = mixing @ mixing.T, 3 * random.standard_normal((500, 4)) + 3
    ml = cdist(light, table.levels @ channel.T, "mahalanobis", VI=np.linalg.inv(covariance))
    zf = cdist(np.linalg.solve(channel, light.T).T, table.levels)
    for method, distances in (("ml", ml), ("zf", zf)):
        decided = make_detector(table, channel, covariance, method).detect(light)
        assert decided.tolist() == distances.argmin(axis=1).tolist()


def test_zf_is_refused_with_too_few_photodiodes():
    with pytest.raises(InputError, match="Use the ml detector"):
        make_detector(scheme("qcm", 16), ROOM[:2], method="zf")


def test_detector_names():
    table, ofdm = scheme("dcm"), scheme("dcm", 32, ofdm=4)
    assert [check_detector(table, name) for name in (None, "MD", "zf")] == ["ml", "ml", "zf"]
    assert [check_detector(ofdm, name) for name in (None, "ml", "near_md")] == [
        "zf",
        "md",
        "near-md",
    ]
    for built, name in ((table, "near-md"), (ofdm, "zf-paper")):
        with pytest.raises(InputError, match="OFDM"):
            check_detector(built, name)
    with pytest.raises(InputError, match=r"2\^24 candidates.*near-md"):
        check_detector(scheme("qcm", 8, ofdm=8), "md")


@pytest.mark.parametrize(
    "shape", [(0, 4, 4), (3, 2, 5), (70_001, 4, 4), (4, 4, 70_001), (256, 33, 512)]
)
def test_a_product_in_pieces_equals_the_whole(shape):
    random = np.random.default_rng(1)
    left, right = (random.integers(9, size=size).astype(float) for size in (shape[:2], shape[1:]))
    assert np.array_equal(product(left, right), left @ right)


@pytest.mark.parametrize(("name", "order"), [("smp", 4), ("qcm", 16), ("pam", 8), ("sm-dcm", 8)])
@pytest.mark.parametrize("photodiodes", [2, 4])
def test_mmse_is_the_textbooks_unbiased_linear_estimate(name, order, photodiodes):
    random, table = np.random.default_rng(4), scheme(name, order)
    channel, mixing = random.random((photodiodes, 4)), random.standard_normal((photodiodes,) * 2)
    covariance, mean = 0.1 * mixing @ mixing.T, table.levels.mean(axis=0)
    light = table.levels[random.integers(order, size=500)] @ channel.T
    light += random.standard_normal(light.shape)
    prior = np.cov(table.levels.T, bias=True)
    weights = prior @ channel.T @ np.linalg.inv(channel @ prior @ channel.T + covariance)
    bias = np.diag(weights @ channel @ prior) / np.diag(prior)
    expected = cdist(mean + (light - channel @ mean) @ weights.T / bias, table.levels).argmin(1)
    decided = make_detector(table, channel, covariance, "mmse").detect(light)
    assert decided.tolist() == expected.tolist()


def test_mmse_without_noise_is_zf_and_bears_a_dark_channel():
    table = scheme("qcm", 16)
    _, _, light = received(table, 45)
    zf, mmse = (make_detector(table, ROOM, None, name).detect(light) for name in ("zf", "mmse"))
    assert mmse.tolist() == zf.tolist()
    assert len(set(make_detector(table, 0 * ROOM, np.eye(4), "mmse").detect(light))) == 1


@pytest.mark.parametrize("scale", [1e-6, 1, 1e9])
def test_zf_needs_only_the_dimensions_in_which_the_rows_differ(scale):
    # SSK on two LEDs is a line that misses the origin, so one photodiode is enough.
    table = SignalSet("SSK", scale * scheme("ssk", 2).levels)
    detector = make_detector(table, [[1.0, 3.0]], None, "zf")
    assert detector.detect(scale * np.array([[1.9], [2.1]])).tolist() == [0, 1]


def test_mmse_without_noise_leaves_out_what_the_channel_cannot_see():
    table, channel = scheme("qcm", 16), np.outer([1, 2, 3, 4], [1.0, 0.7, 0.4, 0.1])
    light = table.levels @ channel.T + 1e-9 * np.random.default_rng(0).standard_normal((16, 4))
    quiet, faint = (make_detector(table, channel, noise, "mmse") for noise in (None, 1e-6))
    assert quiet.detect(light).tolist() == faint.detect(light).tolist()


@pytest.mark.parametrize("far", [-3e6, 3e6])
def test_samples_far_from_the_points_are_decided_right(far):
    points = np.array([[0.3, 0.7, -1.0], [-0.3, -0.7, 1.0]])
    vectors = far + 0.2 * np.random.default_rng(0).standard_normal((300, 3))
    assert NearestPoint(points)(vectors).tolist() == (vectors @ points[0] < 0).tolist()


@pytest.mark.parametrize("shape", [(3, 10), (32, 1275), (200, 50)])
def test_a_gram_matrix_in_pieces_is_the_whole_one(shape):
    rows = np.random.default_rng(0).standard_normal(shape)
    assert gram(rows) == pytest.approx(rows @ rows.T)
