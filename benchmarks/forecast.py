"""CPU time to fit `Forecast`, against statsmodels fitting a like model keyword by keyword.

Run it on one thread with ``python run.py bench forecast``. It uses ucl-us if that is at
hand, and the simulated market if not.
"""

import argparse
import time
import warnings
from functools import partial

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.structural import UnobservedComponents

import adoptlib as ad
from adoptlib import backtest
from adoptlib.data.datasets import at_hand

PEER_KEYWORDS = 12


def seconds(work, repeats=3):
    """Return the least CPU time of a few runs."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def peer(cpc):
    """Fit a level, an AR(1) swing and noise to each keyword, by maximum likelihood."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it often fails to converge on sticky prices
        for logs in np.log(cpc.to_numpy()).T:
            UnobservedComponents(logs, "local level", autoregressive=1).fit(disp=False)


def main():
    argparse.ArgumentParser(description=__doc__).parse_args()
    market = ad.load("ucl-us" if at_hand("ucl-us") else "simulated")
    model = ad.Forecast.fit(market.cpc, market.clicks)
    fitted = len(model.keywords)
    sample = market.cpc[model.keywords].sample(PEER_KEYWORDS, axis=1, random_state=0)
    ours = seconds(lambda: ad.Forecast.fit(market.cpc, market.clicks))
    theirs = seconds(lambda: peer(sample), 1) * fitted / PEER_KEYWORDS
    print(market)
    print(f"Forecast.fit, {fitted} keywords: {ours:.3f} s")
    print(f"statsmodels, scaled from {PEER_KEYWORDS} keywords: {theirs:.1f} s")
    print(f"Ratio: {theirs / ours:,.0f}")
    print(f"1,000 paths of 31 days: {seconds(lambda: model.simulate(31, 1000)):.2f} s")
    print(f"Backtest: {seconds(lambda: backtest.run(market, ad.Forecast), 1):.1f} s")
    for size in (2000, 10_000):
        steps = np.random.default_rng(0).normal(0, 0.1, (365, size))
        large = pd.DataFrame(np.exp(steps.cumsum(axis=0)))
        taken = seconds(partial(ad.Forecast.fit, large), 1)
        print(f"Forecast.fit, {size:,} simulated keywords for a year: {taken:.1f} s")


if __name__ == "__main__":
    main()
