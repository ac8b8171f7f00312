import numpy as np
import pytest
from scipy import stats

from adoptlib.study.dynamics import not_rejected


@pytest.mark.parametrize(("digits", "level"), [(9, 0.05), (1, 0.05), (9, 0.01)])
def test_the_batched_tests_agree_with_scipys(digits, level):
    rng = np.random.default_rng(0)
    simulated = rng.normal(0.3, 1.5, (150, 60)).round(digits)
    real = rng.normal(0, 1, 60).round(digits)
    tests = {
        "Wilcoxon": lambda x: stats.mannwhitneyu(x, real, use_continuity=False),
        "Ansari-Bradley": lambda x: stats.ansari(x, real),
        "Kolmogorov-Smirnov": lambda x: stats.ks_2samp(x, real),
    }
    expected = {
        name: np.mean([f(x).pvalue > level for x in simulated]) for name, f in tests.items()
    }
    assert 0.05 < min(expected.values()) < 0.95
    # With ties, SciPy centres Ansari-Bradley's statistic on its mean without ties.
    slack = 0.02 if digits == 1 else 0
    assert not_rejected(simulated, real, level) == pytest.approx(expected, abs=slack)
