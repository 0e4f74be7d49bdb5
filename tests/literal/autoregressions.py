import numpy as np
from scipy import linalg, stats


def regression_rows(x, lags):
    """Return the past and the present of each complete window."""
    windows = np.array([x[t - lags : t + 1][::-1].ravel() for t in range(lags, len(x))])
    windows = windows[np.isfinite(windows).all(1)]
    return windows[:, x.shape[1] :], windows[:, : x.shape[1]]


def least_squares(design, target):
    coefficients = np.linalg.lstsq(design, target)[0]
    residuals = target - design @ coefficients
    return coefficients, residuals.T @ residuals


def deviance(x, y, lags=5):
    d = x.shape[1]
    pasts, nows = zip(regression_rows(x, lags), regression_rows(y, lags), strict=True)
    ones = [np.ones((len(now), 1)) for now in nows]
    Q1, Q2 = (least_squares(np.hstack([pasts[k], ones[k]]), nows[k])[1] for k in range(2))
    QA = least_squares(np.hstack([np.vstack(pasts), linalg.block_diag(*ones)]), np.vstack(nows))[1]
    v1, v2 = (len(now) - (lags * d + 1) for now in nows)
    v = v1 + v2

    def logdet(matrix):
        return np.linalg.slogdet(matrix)[1]

    noise = v * logdet((Q1 + Q2) / v) - v1 * logdet(Q1 / v1) - v2 * logdet(Q2 / v2)
    dynamics = v * (logdet(QA) - logdet(Q1 + Q2))
    df, total = d * (d + 1) // 2 + lags * d * d, noise + dynamics
    return {
        "statistic": total,
        "pvalue": stats.chi2.sf(total, df),
        "df": df,
        "noise": noise,
        "dynamics": dynamics,
    }


def spectral_distance(x, y, lags=5, frequencies=4096):
    d = x.shape[1]
    angles = 2 * np.pi * np.arange(frequencies) / frequencies

    def spectrum(z):
        past, now = regression_rows(z - np.nanmean(z, axis=0), lags)
        coefficients, Q = least_squares(past, now)
        A = coefficients.reshape(lags, d, d).transpose(0, 2, 1)
        waves = np.exp(-1j * np.outer(angles, np.arange(1, lags + 1)))
        H = np.linalg.inv(np.eye(d) - np.einsum("wk,kij->wij", waves, A))
        return H @ (Q / (len(now) - lags * d)) @ H.conj().transpose(0, 2, 1)

    fx, fy = spectrum(x), spectrum(y)
    traces = np.trace(fx @ np.linalg.inv(fy) + fy @ np.linalg.inv(fx), axis1=1, axis2=2).real
    return np.sqrt(traces.mean() - 2 * d)
