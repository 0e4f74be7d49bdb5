# %% [markdown]
# # Are there cycles in the rainfall of Fortaleza?
#
# The mixed-spectrum analysis of Morettin, Mesquita and Rocha (1984): find the lines, fit them,
# and take the spectrum of what is left.

# %%
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import xtsequal

rain = xtsequal.datasets.fortaleza()
mean = rain.tseq.mean_interval()
print(f"Mean {mean.estimate:.0f} mm a year, 95% interval {mean.lower:.0f} to {mean.upper:.0f}.")
print(f"P-value for no trend: {rain.tseq.trend_test().pvalue:.2f}.")
print(f"P-value for white noise: {rain.tseq.whiteness().pvalue:.4f}.")

# %% [markdown]
# ## Find the lines
#
# Against white noise a 13-year cycle is clear, and a 26-year one just misses the 5% level. But
# rainfall persists a little from year to year, and against such noise no test rejects at 5%.

# %%
print(rain.tseq.periodicity("fisher", peaks=3).to_dataframe().round(4))
for method in ("siegel", "red_noise", "whittle", "hannan", "bartlett", "priestley"):
    peak = rain.tseq.periodicity(method).isel(peak=0)
    print(f"{method:>10}: {peak.period:.1f} years, p = {peak.pvalue:.3f}")

# %% [markdown]
# ## Fit them, and look at what is left

# %%
fit = rain.tseq.harmonics([26.2, 13.1])
for period, amplitude, phase in zip(
    fit.period.values, fit.amplitude.values, np.degrees(fit.phase.values), strict=True
):
    print(f"{period} years: amplitude {amplitude:.0f} mm, phase {phase:.0f} degrees in 1849.")
background = fit.residual.tseq.ar_spectrum()
print(f"P-value for white residuals: {fit.residual.tseq.whiteness().pvalue:.2f}.")
print(f"Their best autoregression has order {background.order:.0f}.")

# %%
figure, ((series, spectrum), (before, after)) = plt.subplots(
    2, 2, figsize=(11, 7), layout="constrained"
)
series.plot(rain.time, rain, color="0.6", label="Observed")
series.plot(rain.time, fit.fitted, color="#0072B2", label="Two harmonics")
series.set(xlabel="Year", ylabel="Rainfall (mm)", ylim=(0, 3000))
series.legend(frameon=False, ncols=2)
periodogram = rain.tseq.periodogram()
spectrum.vlines(periodogram.frequency, 0, periodogram, color="0.6", label="Periodogram")
spectrum.plot(
    background.frequency, background.spectrum, color="#0072B2", label="AR spectrum of the residuals"
)
spectrum.set(xlabel="Frequency (cycles per year)", ylabel="Spectral density (mm² per cycle/year)")
spectrum.legend(frameon=False)
rain.tseq.plot.cumulative(ax=before)
fit.residual.tseq.plot.cumulative(ax=after)
Path("figures").mkdir(exist_ok=True)
figure.savefig("figures/fortaleza.png", dpi=110)
