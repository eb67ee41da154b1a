"""Calibrations fitted to a simulated detector, whose true probabilities are known."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from prtkq_stream.calibration.candidates import Candidates
from prtkq_stream.calibration.features import TERMS, measure
from prtkq_stream.calibration.file import load_calibration, save_calibration
from prtkq_stream.calibration.fit import Sample, fit, held_out
from prtkq_stream.calibration.regression import Prior, Weights, regress
from prtkq_stream.calibration.rivals import part_companions
from prtkq_stream.errors import DocumentError

NAMES = ["car", "van", "rider", "bike"]
CURVES = {
    "overconfident": lambda p: p**0.25,
    "underconfident": lambda p: p**2.5,
    "squeezed": lambda p: 0.3 + 0.4 * p,
    "saturated": lambda p: 1 / (1 + (1 / p - 1) ** 3),
}


def simulate(seed, count, curve=CURVES["overconfident"], classes=4):
    """Lone boxes, some of whose classes the detector is kinder to."""
    rng = np.random.default_rng(seed)
    chances, kinds = rng.uniform(0.01, 0.99, count), rng.integers(classes, size=count)
    scores = curve(chances ** np.where(kinds % 2, 1, 0.6))
    corners = rng.uniform(0, 500, (count, 2))
    bounds = np.hstack([corners, corners + rng.uniform(10, 60, (count, 2))])
    names = [*NAMES, *map("class-{}".format, range(4, classes))]
    candidates = Candidates(names, kinds, scores, bounds, np.arange(count), np.arange(count) // 20)
    return candidates, rng.random(count) < chances, chances


def simulate_spots(seed, count):
    """A car or else a van is there; a rider and a bike are there independently."""
    rng = np.random.default_rng(seed)
    first, draw = rng.uniform(0.45, 0.8, count), rng.random(count)
    second, rivals = (1 - first) * rng.uniform(0.1, 0.8, count), np.arange(count) % 2 == 0
    also = np.where(rivals, (draw >= first) & (draw < first + second), rng.random(count) < second)
    chances = np.column_stack([first, second]).ravel()
    corners = rng.uniform(0, 200, (count, 2)).repeat(2, axis=0)
    bounds = np.hstack([corners, corners + 30]) + rng.uniform(0, 2, (2 * count, 4))
    rows = np.arange(2 * count)
    candidates = Candidates(NAMES, rows % 4, chances**0.3, bounds, rows // 2, rows // 40)
    return candidates, np.column_stack([draw < first, also]).ravel(), chances


def some(candidates, rows):
    columns = ("classes", "scores", "bounds", "spots", "images")
    return replace(candidates, **{name: getattr(candidates, name)[rows] for name in columns})


def fitted(candidates, right, _chances):
    return fit(Sample.of(candidates, right))


@pytest.fixture(scope="module")
def calibration():
    return fitted(*simulate_spots(1, 3000))


@pytest.mark.parametrize("curve", CURVES.values(), ids=CURVES)
@pytest.mark.parametrize(
    ("count", "classes", "error"), [(4000, 4, 0.04), (100, 4, 0.12), (4000, 300, 0.075)]
)
def test_true_probabilities_are_recovered(curve, count, classes, error):
    candidates, _, chances = simulate(2, 2000, curve, classes)
    probabilities, _ = fitted(*simulate(1, count, curve, classes)).apply(candidates)
    assert np.abs(probabilities - chances).mean() < error


def test_rivals_exclude_each_other_and_companions_do_not(calibration):
    assert calibration.companions == (("bike", "rider"),)
    candidates, _, chances = simulate_spots(2, 500)
    probabilities, spots = calibration.apply(candidates)
    assert np.abs(probabilities - chances).mean() < 0.04
    assert (spots[0::4] == spots[1::4]).all()
    assert (spots[2::4] != spots[3::4]).all()


def test_those_who_leave_a_spot_stay_rivals_of_each_other():
    spots = part_companions(np.zeros(4, int), np.arange(4), [(0, 1), (2, 0)])
    assert spots.tolist() == [0, 1, 1, 0]


def test_many_certain_rivals_sum_to_one_at_most(calibration):
    count = 200
    names, rows = [f"kind {n}" for n in range(count)], np.arange(count)
    bounds = np.tile([0.0, 0, 30, 30], (count, 1))
    probabilities, _ = calibration.apply(
        Candidates(names, rows, np.ones(count), bounds, rows * 0, rows * 0)
    )
    assert probabilities.min() > 0
    assert probabilities.sum() <= 1 + 1e-9


def test_a_probability_depends_on_no_weaker_box_and_no_other_image(calibration):
    candidates, *_ = simulate_spots(3, 400)
    whole, _ = calibration.apply(candidates)
    for kept in (candidates.scores > 0.6, candidates.scores > 0.85, candidates.images == 7):
        assert calibration.apply(some(candidates, kept))[0].tolist() == whole[kept].tolist()


def test_overlap_terms_by_hand():
    bounds = np.array([[0.0, 0, 10, 10], [5, 0, 15, 5], [0, 0, 20, 20], [5, 0, 15, 5]])
    scores, rows = np.array([0.8, 0.5, 0.6, 0.9]), np.arange(4)
    candidates = Candidates(NAMES, np.array([0, 0, 1, 0]), scores, bounds, rows, rows // 3)
    terms = dict(zip(TERMS[-9:], measure(candidates).surroundings[1], strict=True))
    assert terms == pytest.approx(
        {
            "rival": 0,
            "same-class-overlap": 0.2,
            "same-class-inside": 0.5,
            "same-class-around": 0.25,
            "same-class-overlap-by-score": 0.16,
            "same-class-inside-by-score": 0.4,
            "same-class-around-by-score": 0.2,
            "other-class-overlap-by-score": 0.075,
            "other-class-inside-by-score": 0.6,
        }
    )


@pytest.mark.parametrize(("scale", "shift"), [(1 / 640, 0), (1e-6, 51.5), (0.3, 5e6)])
def test_fitting_is_blind_to_the_units(scale, shift):
    candidates, right, chances = simulate(1, 1000)
    moved = replace(candidates, bounds=candidates.bounds * scale + shift)
    expected = fitted(candidates, right, chances).apply(candidates)[0]
    assert fitted(moved, right, chances).apply(moved)[0] == pytest.approx(expected, abs=2e-3)


def test_points_can_be_calibrated():
    candidates, right, chances = simulate(1, 3000)
    points = replace(candidates, bounds=np.tile(candidates.bounds[:, :2], 2))
    assert np.abs(fitted(points, right, chances).apply(points)[0] - chances).mean() < 0.04


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (lambda c: replace(c, bounds=c.bounds / 640), "in the same units"),
        (lambda c: replace(c, scores=c.scores / 100), "--min-score"),
        (lambda c: replace(c, names=["car", "van", "rider", "yak"]), "the class 'yak'"),
        (lambda c: replace(c, names=["Car", "VAN ", "rider", "bike"]), None),
    ],
)
def test_what_was_not_fitted_draws_one_warning(change, warning, caplog):
    calibration = fitted(*simulate(1, 2000))
    candidates, *_ = simulate(2, 200)
    for _ in range(2):
        probabilities, _ = calibration.apply(change(candidates))
    assert [warning in message for message in caplog.messages] == [True] * bool(warning)
    if warning == "--min-score":
        assert probabilities.max() < 0.01
    else:
        assert np.abs(probabilities - calibration.apply(candidates)[0]).mean() < 0.03


def test_held_out_figures_cannot_learn_from_their_own_rows():
    candidates, right, _ = simulate(1, 1000)
    sample, order = Sample.of(candidates, right), np.arange(1000)
    changed = right.copy()
    changed[:100] = right[:100][::-1]
    before, after = held_out(sample, order), held_out(sample._replace(right=changed), order)
    assert before[:100].tolist() == after[:100].tolist()
    assert (before[500:] != after[500:]).any()


def test_the_regression_agrees_with_a_general_optimiser():
    rng = np.random.default_rng(1)
    terms, classes, right = rng.normal(size=(300, 4)), rng.integers(3, size=300), rng.random(300)
    right = right < 1 / (1 + np.exp(-3 * terms[:, 0] - classes))
    prior = Prior(np.array([0.0, 1, 0, 0]), np.array([0.1, 1, 2, 3]), np.array([4.0, 5]))

    def loss(flat):
        shared, own = flat[:4], flat[4:].reshape(4, 2)
        logits = terms @ shared + (terms[:, :2] * own[classes]).sum(axis=1)
        belief = prior.shared_precision @ (shared - prior.shared_mean) ** 2
        belief += (own**2 @ prior.own_precision).sum()
        return (np.logaddexp(0, logits) - right * logits).sum() + belief / 2

    found = regress(terms, classes, right, prior, Weights(np.full(4, -20.0), np.zeros((4, 2))))
    assert np.append(*found) == pytest.approx(minimize(loss, np.zeros(12)).x, abs=1e-3)


def test_a_file_and_a_pickle_give_the_same_calibration(calibration, tmp_path):
    path = tmp_path / "c.json"
    save_calibration(calibration, path, {"images": 3})
    assert load_calibration(path) == calibration == pickle.loads(pickle.dumps(calibration))
    members = json.loads(path.read_text()) | {"report": None}
    path.write_text(json.dumps(members, sort_keys=True, indent=7), encoding="utf-16")
    assert load_calibration(path).fingerprint == calibration.fingerprint
    assert replace(calibration, companions=()).fingerprint != calibration.fingerprint


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: [m], "it is no calibration"),
        (lambda m: m | {"version": 2}, "has version 2"),
        (lambda m: m | {"classes": []}, "classes must be an object"),
        (lambda m: m | {"classes": {"car": {"score": 1}}}, "'car' needs a number for constant"),
        (lambda m: m | {"shared": m["shared"] | {"size": float("nan")}}, "a number for size"),
        (lambda m: m | {"shared": m["shared"] | {"colour": 1}}, "unknown member 'colour'"),
        (lambda m: m | {"domain": m["domain"] | {"lowest_score": 0}}, "lowest_score must"),
        (lambda m: m | {"domain": m["domain"] | {"small_size": 1e9}}, "ascending"),
        (lambda m: m | {"companions": [["car"]]}, "pairs of class names"),
    ],
)
def test_a_bad_file_is_refused_by_its_fault(calibration, tmp_path, change, message):
    path = tmp_path / "c.json"
    save_calibration(calibration, path, {})
    path.write_text(json.dumps(change(json.loads(path.read_text()))))
    with pytest.raises(DocumentError, match=rf"c\.json: .*{message}"):
        load_calibration(path)


def test_overlaps_in_a_crowd_equal_those_of_all_pairs():
    candidates, *_ = simulate(1, 900)
    candidates = replace(candidates, images=np.arange(900) % 3, spots=np.arange(900) // 6 * 3)
    low, high = candidates.bounds[:, :2], candidates.bounds[:, 2:]
    sides = np.minimum(high[:, None], high) - np.maximum(low[:, None], low)
    inside = sides.clip(0).prod(axis=2) / (high - low).prod(axis=1)[:, None]
    inside *= candidates.scores > candidates.scores[:, None]
    inside *= candidates.images == candidates.images[:, None]
    inside *= candidates.spots != candidates.spots[:, None]
    inside *= candidates.classes != candidates.classes[:, None]
    expected = (inside * candidates.scores).max(axis=1)
    assert measure(candidates).surroundings[:, -1] == pytest.approx(expected)
