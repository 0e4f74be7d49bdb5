import numpy as np
from scipy import stats


def default_block(shorter, lags, p):
    k = shorter - lags
    block = max(round(0.7 * k ** (1 / 3)), int(np.ceil(k / max(128, 16 * p))))
    return min(block, max(1, k // (4 * p)))


def robust(x, y, lags=5, block=None, normalize=False, terms=1, shorter=None):
    """x and y are preprocessed, (time, variable), on one axis with NaN where unobserved."""
    steps, d = x.shape
    q, p = d * (lags + 1), d * (d + 1) // 2 + lags * d * d
    block = block or default_block(shorter or steps, lags, p)
    windows = steps - lags
    blocks = windows // block

    def summarise(series):
        if normalize:
            series = series / np.nanstd(series, axis=0)
        moments, counts = np.zeros((blocks, q, q)), np.zeros(blocks)
        for b in range(blocks):
            for window in range(b * windows // blocks, (b + 1) * windows // blocks):
                z = np.concatenate([series[window + lags - lag] for lag in range(lags + 1)])
                if np.isfinite(z).all():
                    moments[b] += np.outer(z, z)
                    counts[b] += 1
        return moments / counts.sum(), counts / counts.sum(), counts.sum()

    (Mx, wx, mx), (My, wy, my) = summarise(x), summarise(y)
    P = (mx * Mx.sum(0) + my * My.sum(0)) / (mx + my)
    A = np.vstack([np.eye(d), -np.linalg.solve(P[d:, d:], P[d:, :d])])

    def score(G):
        return np.append((A.T @ G @ A)[np.triu_indices(d)], (G @ A)[d:])

    D = np.array([score(Mx[b] - My[b] - (wx[b] - wy[b]) * P) for b in range(blocks)])
    s = D.sum(0)
    v = wx / mx + wy / my
    v /= v.sum()
    nu, m = 1 / (v**2).sum() - 1, min(mx, my)
    V = sum(np.outer(D[b] - v[b] * s, D[b] - v[b] * s) for b in range(blocks))
    inverse = np.linalg.inv(V * (nu + 1) / nu * (m - 1) / (m - terms))
    T = s @ inverse @ s
    if normalize:
        marks = [(np.arange(q) % d == k) * 1.0 for k in range(d)]
        J = np.array([score(P * (u[:, None] + u[None, :])) for u in marks]).T
        g = J.T @ inverse @ s
        T, p = T - g @ np.linalg.solve(J.T @ inverse @ J, g), p - d
    statistic = T * (nu - p + 1) / (nu * p)
    pvalue = stats.f.sf(statistic, p, nu - p + 1)
    return {"statistic": statistic, "pvalue": pvalue, "df": p, "df_resid": nu - p + 1}
