import io
import sys
from functools import partial

import pytest

import adoptlib as ad
from adoptlib import _progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


def long_calls():
    market = ad.load("simulated")
    ad.backtest.run(market, ad.GBM, every=100)
    option = ad.AdOption(1, 3, exercise="daily", max_saving=0.1)
    ad.price(option, ad.GBM(1, 1), rtol=0.1)


@pytest.mark.parametrize(
    ("stream", "setting", "shown"),
    [(Terminal, "", True), (Terminal, "0", False), (io.StringIO, "", False)],
)
def test_progress_is_shown_only_to_a_person(monkeypatch, stream, setting, shown):
    bar = partial(_progress.tqdm, mininterval=0)
    monkeypatch.setattr(_progress, "tqdm", lambda *a, **k: bar(*a, **k | {"delay": 0}))
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    monkeypatch.setattr(sys, "stderr", stream())
    monkeypatch.setenv("ADOPTLIB_PROGRESS", setting)
    long_calls()
    text = sys.stderr.getvalue()
    assert ("Backtest" in text, "Daily exercise" in text) == (shown, shown)
