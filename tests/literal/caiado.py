import numpy as np
from scipy import linalg, signal, stats

from tests.literal.lund import dft, spared


def interpolated(x, n, normalise):
    """Return the periodogram of x at the frequencies of length n; normalised, zeros are NaN."""
    x, m = np.ravel(x - x.mean()), len(x) // 2
    P = np.abs(dft(x, range(m + 1))) ** 2 / (2 * np.pi * len(x))
    if normalise:
        P = np.where(1e-12 * P[1:].mean() < P, P / x.var(), np.nan)
    ordinates = []
    for p in range(1, n // 2 + 1):
        r, remainder = divmod(p * len(x), n)
        w = remainder / n
        ordinates.append(P[min(r, m)] if r >= m or w == 0 else (1 - w) * P[r] + w * P[r + 1])
    return np.array(ordinates)


def shared_logs(x, y):
    a, b = (np.log(interpolated(z, min(len(x), len(y)), True)) for z in (x, y))
    return a[np.isfinite(a + b)], b[np.isfinite(a + b)]


def periodogram_distance(x, y):
    a, b = (interpolated(z, min(len(x), len(y)), False) for z in (x, y))
    return np.sqrt(np.mean((a - b) ** 2))


def log_periodogram_distance(x, y):
    return np.sqrt(np.mean(np.subtract(*shared_logs(x, y)) ** 2))


def relative_ordinates(x, period):
    j = np.arange(1, (len(x) - 1) // 2 + 1)
    ordinates = abs(dft(x - x.mean(), j[spared(len(x), j / len(x), period)])) ** 2
    return ordinates / ordinates.mean()


def caiado(x, y, calibrated=True, period=1):
    if calibrated:
        Ux, Uy = relative_ordinates(x, period), relative_ordinates(y, period)
        Mx, My = len(Ux), len(Uy)
        kappa = max(1, ((Mx + 1) * (Ux**2).mean() + (My + 1) * (Uy**2).mean()) / (2 * (Mx + My)))
        z = np.log(Ux).mean() - np.log(Uy).mean() - kappa / 2 * (1 / Mx - 1 / My)
        z /= np.sqrt((np.pi**2 / 6 - 2 + kappa) * (1 / Mx + 1 / My))
    else:
        a, b = shared_logs(x, y)
        z = (a.mean() - b.mean()) / np.sqrt((a.var() + b.var()) / len(a))
    return {"statistic": abs(z), "pvalue": 2 * stats.norm.sf(abs(z))}


def is_admissible(c):
    while len(c):
        if abs(c[-1]) >= 0.999:
            return False
        c = (c[:-1] + c[-1] * c[-2::-1]) / (1 - c[-1] ** 2) if len(c) > 1 else []
    return True


def fit_arma(x, p, q):
    n, N, k = len(x), len(x) - 3, p + q
    if k == 0:
        return np.zeros(0), np.zeros((0, 0)), N * np.log(x[3:] @ x[3:] / N)

    def lagged(e):
        return np.array(
            [x[3 - i : n - i] for i in range(1, p + 1)]
            + [e[3 - j : n - j] for j in range(1, q + 1)]
        )

    def errors(beta):
        ar_errors = signal.lfilter(np.append(1, -beta[:p]), 1, x)[3:]
        return np.append(np.zeros(3), signal.lfilter([1], np.append(1, beta[p:]), ar_errors))

    def jacobian(beta):
        J = signal.lfilter([1], np.append(1, beta[p:]), lagged(errors(beta)))
        return J, np.linalg.inv(J @ J.T + 1e-8 * N * np.eye(k))

    order = min(int(np.ceil(10 * np.log10(n))), n // 4)
    c = np.array([x[h:] @ x[: n - h] / n for h in range(order + 1)])
    u = signal.lfilter(np.append(1, -linalg.solve_toeplitz(c[:-1], c[1:])), 1, x)
    beta = np.linalg.lstsq(lagged(u).T, x[3:])[0]
    for part, sign in ((beta[:p], 1), (beta[p:], -1)):
        while not is_admissible(sign * part):
            part *= 0.95 ** np.arange(1, len(part) + 1)
    S = (errors(beta) ** 2).sum()
    for _ in range(30):
        J, inverse = jacobian(beta)
        trials = beta + np.outer(0.5 ** np.arange(12), inverse @ J @ errors(beta)[3:])
        trials = [b for b in trials if is_admissible(b[:p]) and is_admissible(-b[p:])]
        better = next((b for b in trials if (errors(b) ** 2).sum() < S), None)
        if better is None:
            break
        beta, before, S = better, S, (errors(better) ** 2).sum()
        if 1 - S / before < 1e-7:
            break
    return beta, S / (N - k) * jacobian(beta)[1], N * np.log(S / N) + k * np.log(N)


def arma(x, y, rule="joint"):
    orders = sorted(np.ndindex(4, 4), key=sum)
    fx, fy = ({o: fit_arma(np.ravel(z - z.mean()) / z.std(), *o) for o in orders} for z in (x, y))

    def test(o):
        delta = fx[o][0] - fy[o][0]
        D = delta @ np.linalg.solve(fx[o][1] + fy[o][1], delta)
        return {"statistic": D, "pvalue": stats.chi2.sf(D, sum(o)) if sum(o) else 1.0, "df": sum(o)}

    if rule == "joint":
        return test(min(orders, key=lambda o: fx[o][2] + fy[o][2]))
    chosen = {min(orders, key=lambda o: fits[o][2]) for fits in (fx, fy)}
    result = min(map(test, sorted(chosen, key=sum)), key=lambda r: r["pvalue"])
    return result | {"pvalue": min(1, len(chosen) * result["pvalue"])}
