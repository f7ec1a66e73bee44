import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from drt_abm.experiments.statistics import mean_interval, paired_difference, within_possible


def test_an_interval_worked_from_a_t_table():
    # The deviation is the root of 2.5, and t is 2.7764 at 4 degrees of freedom.
    half = 2.7764 * math.sqrt(2.5 / 5)
    assert mean_interval([1, 2, 3, 4, 5]) == pytest.approx((3, 3 - half, 3 + half, 5), abs=1e-4)


def test_missing_values_are_left_out():
    assert mean_interval([1, None, 3, math.nan]) == mean_interval([1, 3])
    assert paired_difference([5, None, 9, 4], [4, 7, 6, None]) == mean_interval([1, 3])


@pytest.mark.parametrize(("values", "mean"), [([], math.nan), ([None], math.nan), ([7], 7)])
def test_too_few_values_give_no_interval(values, mean):
    assert mean_interval(values)[:3] == pytest.approx((mean, math.nan, math.nan), nan_ok=True)


@given(
    st.lists(
        st.tuples(st.integers(-999, 999), st.integers(-999, 999)), min_size=2, unique_by=lambda p: p[0] - p[1]
    )
)
def test_paired_intervals_are_scipys(pairs):
    values, baseline = zip(*pairs, strict=True)
    expected = stats.ttest_rel(values, baseline).confidence_interval(0.95)
    assert paired_difference(values, baseline)[1:3] == pytest.approx(tuple(expected))


def test_unequal_lists_cannot_be_paired():
    with pytest.raises(ValueError, match="3 values cannot be paired with 1"):
        paired_difference([1, 2, 3], [1])


@pytest.mark.parametrize(
    ("kpi", "ends"),
    [
        ("served_pct", [0, 100]),
        ("mean_satisfaction", [0, 100]),
        ("mean_wait_s", [0, 130]),
        ("mean_wait_error_s", [-30, 130]),
    ],
)
def test_an_interval_is_cut_to_what_its_figure_can_be(kpi, ends):
    assert within_possible(kpi, 50, [-30, 130]).tolist() == ends
