import numpy as np
from scipy import stats

from tests.literal.lund import dft


def interval(estimate, z, length, level=0.95):
    L = min(max(2, round(length ** (1 / 3))), (len(z) - 1) // 2)
    se = np.sqrt(np.mean(abs(dft(z, range(1, L + 1))) ** 2)) / len(z)
    half = stats.t.ppf((1 + level) / 2, 2 * L) * se
    pvalue = 2 * stats.t.sf(abs(estimate) / se, 2 * L)
    return {
        "estimate": estimate,
        "stderr": se,
        "lower": estimate - half,
        "upper": estimate + half,
        "pvalue": pvalue,
    }


def paired(x, y, u):
    t = np.array([t for t in range(len(x)) if 0 <= t + u < len(x)])
    return (x - x.mean())[t + u], (y - y.mean())[t]


def covariance(x, y, u):
    a, b = paired(x, y, u)
    return interval(a @ b / len(x), a * b, len(x))


def correlation(x, y, u):
    a, b = paired(x / x.std(), y / y.std(), u)
    r = a @ b / len(x)
    result = interval(r, a * b - r / 2 * (a**2 + b**2), len(x))
    return result | {"lower": max(result["lower"], -1), "upper": min(result["upper"], 1)}


def coherence(x, y, j, h):
    k = range(max(1, j - h), min((len(x) - 1) // 2, j + h) + 1)
    X, Y, K = dft(x, k), dft(y, k), len(k)
    S = (X * Y.conj()).sum()
    C = abs(S) ** 2 / (abs(X) ** 2).sum() / (abs(Y) ** 2).sum()
    centre = np.arctanh(np.sqrt(C)) - 1 / (2 * K - 2)
    half = stats.norm.ppf(0.975) / np.sqrt(2 * K - 2)
    return {
        "coherence": C,
        "phase": np.angle(S),
        "lower": np.tanh(max(0, centre - half)) ** 2,
        "upper": np.tanh(centre + half) ** 2,
        "pvalue": stats.beta.sf(C, 1, K - 1),
    }
