from decimal import Decimal, localcontext
from math import comb

import numpy as np
from scipy import linalg, optimize, stats

from tests.literal.lund import dft


def ordinates(x):
    return np.abs(dft(x - x.mean(), range(1, (len(x) - 1) // 2 + 1))) ** 2 / len(x)


def autocovariance(x):
    x = x - x.mean()
    return np.array([x[s:] @ x[: len(x) - s] for s in range(len(x))]) / len(x)


def fisher_tail(z, m, rank=1):
    with localcontext(prec=120):
        z = Decimal(float(z))
        terms = (
            (-1) ** (k - rank) * comb(k - 1, rank - 1) * comb(m, k) * (1 - k * z) ** (m - 1)
            for k in range(rank, min(m, 400) + 1)
            if k * z < 1
        )
        return float(sum(terms))


def siegel_tail(t, m, c):
    with localcontext(prec=120):
        t, c = Decimal(float(t)), Decimal(float(c))
        terms = (
            (-1) ** (k + j + 1)
            * comb(m, j)
            * comb(j - 1, k)
            * comb(m - 1, k)
            * t**k
            * (1 - j * c - t) ** (m - k - 1)
            for j in range(1, min(m, 130) + 1)
            if j * c + t < 1
            for k in range(j)
        )
        return float(sum(terms))


def peak(x, j, statistic, pvalue):
    return {"statistic": statistic, "pvalue": pvalue, "period": len(x) / (j + 1)}


def fisher(x, rank=1, background=1.0):
    y = ordinates(x) / background
    j = np.argsort(-y)[rank - 1]
    return peak(x, j, y[j] / y.sum(), fisher_tail(y[j] / y.sum(), len(y), rank))


def red_background(x, order):
    n, m = len(x), (len(x) - 1) // 2
    w = 2 * np.pi * np.arange(n) / n
    Q = periodogram = np.abs(dft(x - x.mean(), range(n))) ** 2 / n
    f = np.ones(n)
    for p in np.repeat(np.arange(1, order + 1), 20):
        c = np.array([(Q * np.cos(s * w)).mean() for s in range(p + 1)])
        phi = linalg.solve_toeplitz(c[:-1], c[1:])
        f = (c[0] - phi @ c[1:]) / abs(1 - np.exp(-1j * np.outer(w, range(1, p + 1))) @ phi) ** 2
        Q = np.minimum(periodogram, f * np.log(m))
    return f[1 : m + 1]


def red_noise(x, order=1):
    return fisher(x, background=red_background(x, order))


def siegel(x, order=0):
    y = ordinates(x) / red_background(x, order)
    y, m = y / y.sum(), len(y)
    c = 0.6 * optimize.brentq(lambda z: fisher_tail(z, m) - 0.05, 2 / m, 1, xtol=1e-15)
    T = np.maximum(y - c, 0).sum()
    return peak(x, y.argmax(), T, siegel_tail(T, m, c) if T else 1.0)


def lag_window(c, M, kernel, w):
    return c[0] + 2 * sum(kernel(s / M) * c[s] * np.cos(s * w) for s in range(1, M))


def frequencies(x):
    return 2 * np.pi * np.arange(1, (len(x) - 1) // 2 + 1) / len(x)


def whittle(x):
    def parzen(u):
        return 1 - 6 * u**2 + 6 * u**3 if u <= 0.5 else 2 * (1 - u) ** 3

    M = round(len(x) ** 0.5)
    return fisher(x, background=lag_window(autocovariance(x), M, parzen, frequencies(x)))


def hannan(x):
    y = ordinates(x)
    m, h = len(y), round(len(y) ** 0.5)
    neighbours = [[y[k] for k in range(m) if 0 < abs(k - j) <= h] for j in range(m)]
    R = [y[j] / np.mean(neighbours[j]) for j in range(m)]
    p = [stats.f.sf(R[j], 2, 2 * len(neighbours[j])) for j in range(m)]
    j = np.argmin(p)
    return peak(x, j, R[j], 1 - (1 - p[j]) ** m)


def bartlett(x, group=8):
    y = ordinates(x)
    groups = np.split(y, group * np.arange(1, len(y) // group))
    p = [fisher_tail(u.max() / u.sum(), len(u)) for u in groups]
    best = np.argmin(p)
    u = groups[best]
    return peak(x, best * group + u.argmax(), u.max() / u.sum(), 1 - (1 - p[best]) ** len(groups))


def priestley(x, truncate=None, calibrated=True):
    n, c, w = len(x), autocovariance(x), frequencies(x)
    a, b = truncate or (round(n**0.5), n // 2)
    Lambda = 2 * b / 3 - 4 * a / 3 + 2 * a**2 / (3 * b)

    def f(M, w):
        return lag_window(c, M, lambda u: 1 - u, w)

    if calibrated:  # the p-value is simulated, and tested by its rejection rate
        Z = np.sqrt(n / Lambda) * (f(b, w) / f(a, w) - 1)
        return {"statistic": Z.max(), "period": n / (Z.argmax() + 1)}
    P = np.r_[-np.inf, f(b, w) - f(a, w), -np.inf]
    j = next(j for j in range(len(w)) if P[j + 1] > max(P[j], P[j + 2], 0))
    grid = np.arange(w[j] % (2 * np.pi / a), np.pi, 2 * np.pi / a)
    r = c / c[0]
    G = 2 * sum(r[abs(s)] ** 2 for s in range(1 - a, a))
    G = (G - sum(r[abs(s)] ** 2 for s in range(1 - 2 * a, 2 * a))) / (4 * np.pi)
    sums = np.cumsum((f(b, grid) - f(a, grid)) / (2 * np.pi)) / c[0]
    J = (np.sqrt(n / (a * Lambda)) * sums / np.sqrt(G / (2 * np.pi))).max()
    return peak(x, j, J, min(1, 2 * stats.norm.sf(J)))


def whiteness(x):
    y = ordinates(x)
    result = stats.kstest((y.cumsum() / y.sum())[:-1], "uniform", method="exact")
    return {"statistic": result.statistic, "pvalue": result.pvalue}


def trend_test(x):
    changes = x[-(len(x) // 2) :] - x[: len(x) // 2]
    rises, pairs = int((changes > 0).sum()), int((abs(changes) > 0).sum())
    return {"statistic": rises, "pairs": pairs, "pvalue": stats.binomtest(rises, pairs).pvalue}


def ar_spectrum(x, order=None, fit="burg"):
    n, c = len(x), autocovariance(x)
    f = b = x - x.mean()
    phi, s2, fits = np.zeros(0), c[0], []
    for p in range(min(int(10 * np.log10(n)), n // 4) + 1):
        fits.append((s2 * (n + p + 1) / (n - p - 1), phi, s2))
        f, b = f[1:], b[:-1]
        k = 2 * f @ b / (f @ f + b @ b)
        if fit == "yule_walker":
            k = linalg.solve_toeplitz(c[: p + 1], c[1 : p + 2])[-1]
        f, b = f - k * b, b - k * f
        phi, s2 = np.append(phi - k * phi[::-1], k), s2 * (1 - k**2)
    _, phi, s2 = min(fits, key=lambda fit: fit[0]) if order is None else fits[order]
    waves = np.exp(-2j * np.pi * np.outer(range(1, n // 2 + 1), range(1, len(phi) + 1)) / n)
    return {"order": len(phi), "spectrum": s2 / (2 * np.pi * abs(1 - waves @ phi) ** 2)}
