import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from pmplan._problem.failures import cumulative_hazard, failure_quantile, failures_by_period
from pmplan._problem.instance import Failure


@given(
    st.sampled_from(["weibull", "gamma"]), st.floats(0.2, 8), st.floats(0.5, 20), st.floats(0, 30)
)
def test_the_hazard_is_minus_the_log_of_survival(distribution, shape, scale, age):
    family = stats.weibull_min if distribution == "weibull" else stats.gamma
    hazard = cumulative_hazard(Failure(distribution=distribution, shape=shape, scale=scale), age)
    assert hazard == pytest.approx(-family.logsf(age, shape, scale=scale), abs=1e-12)


def test_a_very_old_gamma_line():
    age = np.array([300, 400, 1e6])
    hazard = cumulative_hazard(Failure(distribution="gamma", shape=2, rate=2), age)
    assert hazard == pytest.approx(2 * age - np.log1p(2 * age), rel=1e-12)


def test_an_overflow_stays_finite():
    failures = failures_by_period(Failure(distribution="weibull", shape=400, scale=1), 0, 1, 20)
    assert np.isfinite(failures).all() and failures[-1] > 1e50


@given(st.floats(0, 500), st.floats(0.01, 0.9999))
def test_the_quantile_is_poissons(mean, probability):
    assert failure_quantile(np.array([mean]), probability) == stats.poisson.ppf(probability, mean)
