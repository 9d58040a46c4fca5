import json
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy_waves import TYPICAL, Wave, controlled

import sirvfit
from sirvfit import InputError
from sirvfit.analysis.compare import cross_validation, ranking
from sirvfit.analysis.compare.holdout import bridge_sampling, held_out_score


@pytest.fixture(scope="module")
def skewed(typical_fit):
    fit = typical_fit("sirv")
    return sirvfit.compare(fit.series, ["sir", fit], seed=1)


def test_a_skewed_wave_is_won_by_sirv_without_crediting_vaccines(skewed):
    result = json.loads(json.dumps(skewed.to_dict(), allow_nan=False))
    assert result["verdict"] == "sirv"
    best, other = result["ranking"]
    assert (best["model"], best["elpd_diff"], best["diff_se"]) == ("sirv", 0, 0)
    assert other["elpd_diff"] == pytest.approx(best["elpd"] - other["elpd"])
    assert best["weight"] + other["weight"] == pytest.approx(1)
    assert any("does not show that vaccines caused it" in text for text in result["notes"])
    assert max(map(len, str(skewed).splitlines())) <= 80


def test_a_conflict_with_the_priors_is_put_to_the_test(skewed):
    # Without b, a wave this small needs an a0 far above its prior.
    assert any(re.search(r"\(a0.* in sir\), but the verdict stands", text) for text in skewed.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("is_foreseen", [True, False])
def test_a_failed_approximant_is_refitted_before_it_is_ranked(typical_fit, is_foreseen, sampled, monkeypatch):
    if not is_foreseen:  # the check on the draws must catch what the mode does not show
        monkeypatch.setattr("sirvfit.inference.modes.Modes.approximant_fault", lambda self: None)
    series = Wave(k=0.398, q=0.002, b=0.0165, a0=0.8).series(seed=1)
    result = sirvfit.compare(series, ["sirvd", sirvfit.Spec(solver="exact", name="twin")], seed=1)
    assert sampled == (["exact", "exact"] if is_foreseen else ["analytic", "exact", "exact"])
    assert result.ranking.solver.tolist() == ["exact", "exact"]
    assert result.verdict == "too close to call"
    assert any("sirvd was fitted with the exact solver" in text for text in result.notes)


@pytest.mark.slow
def test_a_symmetric_wave_is_not_won_by_sirv(typical_fit):
    fit = typical_fit("sir")
    assert sirvfit.compare(fit.series, [fit, "sirv"], seed=1).verdict in ("sir", "too close to call")


def test_importance_sampling_agrees_with_a_refit(typical_fit):
    fit, week = typical_fit("sirvd"), np.arange(120) // 7
    blocks = cross_validation.scored_blocks([fit], 7, "blocks")
    score = cross_validation.score(fit, blocks, 7, "blocks", seed=0)
    row = int(score.pareto_k[3:9].argmin()) + 3
    block = blocks[row]
    refitted, converged = held_out_score(fit, week != block, week == block, np.random.default_rng(0))
    assert converged
    assert not score.refitted[row]
    assert score.elpd[row] == pytest.approx(refitted, abs=0.1)
    assert score.elpd[row] < score.in_sample[row] - 0.1


def test_an_unlikely_block_is_scored_without_the_plain_means_bias():
    # A standard normal mean, and one observation 7 with sd 0.7: its density and posterior are known.
    rng, noise = np.random.default_rng(0), 0.7
    shrunk = 1 / (1 + noise**2)
    draws = rng.normal(size=2000), rng.normal(7 * shrunk, noise * np.sqrt(shrunk), size=4000)
    unseen, seen = (stats.norm.logpdf(7, x, noise) for x in draws)
    exact = stats.norm.logpdf(7, 0, np.hypot(1, noise))
    assert bridge_sampling(unseen, seen) == pytest.approx(exact, abs=0.5)
    assert np.log(np.exp(unseen).mean()) < exact - 2


def test_leaving_the_future_out_ignores_later_counts(typical_fit):
    fit, week = typical_fit("sirvd"), np.arange(120) // 7
    deaths = fit.series.deaths.count + 30 * (week > 9)
    other = sirvfit.fit(sirvfit.Series.from_counts("2021-01-01", deaths, population=2e9), fit.spec, seed=1)
    blocks = cross_validation.scored_blocks([fit], 7, "future")
    ours = cross_validation.score(fit, blocks, 7, "future", seed=0).elpd[list(blocks).index(9)]
    assert held_out_score(other, week < 9, week == 9, np.random.default_rng(0))[0] == pytest.approx(
        ours, abs=0.15
    )


def test_autocorrelated_residuals_lengthen_the_blocks(typical_fit):
    fit = typical_fit("sirvd")
    deaths = TYPICAL["sirvd"].expected()[0] + 50
    wavy = np.random.default_rng(0).poisson(deaths * (1 + 0.3 * np.sin(np.arange(120) / 8)))
    misfit = sirvfit.fit(sirvfit.Series.from_counts("2021-01-01", wavy, population=1e9))
    assert (cross_validation.block_length([fit]), cross_validation.block_length([misfit])) == (7, 14)


def scores_of(*rows, doubtful=None):
    marks = [np.arange(4) == (0 if name == doubtful else -1) for name in "ab"]
    return {
        n: cross_validation.Score(np.array(x, float), np.array(x) + 5.0, np.zeros(4), m, m)
        for n, x, m in zip("ab", rows, marks, strict=True)
    }


def test_a_lead_is_judged_by_students_t(typical_fit):
    good = typical_fit("sirvd")
    stuck = replace(good, _results=good._results | {"diagnostics": {"converged": False}})
    fits = {"a": good, "b": good}
    # Differences of 3, 1, 3, 1 sum to 8 with a standard error of 2.31; 3, -1, 3, -1 to 4 with 4.62.
    assert ranking.verdict(fits, scores_of([3, 1, 3, 1], [0] * 4))[0] == "a"
    # With 4 blocks the quantile is 3.18, and 3, 0.5, 3, 0.5 sum to only 2.42 standard errors.
    assert ranking.verdict(fits, scores_of([3, 0.5, 3, 0.5], [0] * 4))[0] == "too close to call"
    assert ranking.verdict(fits, scores_of([3, -1, 3, -1], [0] * 4))[0] == "too close to call"
    assert ranking.verdict(fits | {"b": stuck}, scores_of([3, 1, 3, 1], [0] * 4))[0] == "undetermined"
    assert ranking.verdict(fits, scores_of([3, 1, 3, 1], [0] * 4, doubtful="b"))[0] == "undetermined"
    assert ranking.verdict(fits, scores_of([30, 20, 30, 20], [0] * 4, doubtful="b"))[0] == "a"


def test_stacking_weights_match_a_case_solved_by_hand():
    # Each model predicts only its own blocks, so the best weights are their shares of the blocks.
    weights = ranking.stacking_weights(np.array([[0, 0, 0, -50], [-50, -50, -50, 0]], float))
    assert weights == pytest.approx([0.75, 0.25], abs=1e-4)


def test_what_cannot_be_ranked_is_refused(typical_fit):
    series = typical_fit("sirv").series
    with pytest.raises(InputError, match="different data"):
        sirvfit.compare([typical_fit("sir"), typical_fit("sirv")])
    with pytest.raises(InputError, match="unobserved b"):
        sirvfit.compare(series, ["sir", "sirv"], rates="drifting")
    with pytest.raises(InputError, match="at least two"):
        sirvfit.compare(series, ["sir"])
    with pytest.raises(InputError, match="two models are called sir"):
        sirvfit.compare(series, ["sir", "sir"])


def test_a_comparison_saves_loads_and_draws(skewed, tmp_path):
    skewed.save(tmp_path)
    loaded = sirvfit.Comparison.load(tmp_path)
    assert loaded.to_dict() == skewed.to_dict()
    above, _ = loaded.plot()
    assert [line.get_label() for line in above.lines] == ["sirv", "sir", "reported"]


@pytest.mark.slow
def test_constant_and_drifting_rates_are_scored_on_the_same_future_blocks(typical_fit):
    fit, drifting = typical_fit("sirvd"), sirvfit.Spec(rates="drifting")
    result = sirvfit.compare(fit.series, [fit, drifting], method="future", block_days=14, draws=500, seed=1)
    blocks = result.to_dict()["blocks"]
    assert [len(elpd) for elpd in blocks["elpd"].values()] == [len(blocks["start"])] * 2
    assert blocks["start"][0] > str(fit.series.dates[TYPICAL["sirvd"].expected()[0].argmax()])
    # The wave does have constant rates. The drifting model takes its noise from the counts, so it is refitted.
    assert result.ranking.index[0] == "sirvd"
    assert result.ranking.refits["sirvd-drifting"] == len(blocks["start"])


@pytest.mark.slow
def test_rate_laws_are_ranked():
    # Constant rates can match a slow tail, but not weeks of steady growth before a sharp turn.
    series = controlled(2.2, 0.8, 45, 3, t0=-5, population=2e9).series(seed=1, dispersion=300)
    result = sirvfit.compare(series, ["sirvd"], rates="constant,saturating", seed=1)
    assert result.ranking.index.tolist() == ["sirvd-saturating", "sirvd"]
    assert result.verdict == "sirvd-saturating"
