"""Figures rounded for people to read."""

import numpy as np
import pytest

from lsdpf_pipeline.pages.figures import Rounding, percent, rounded, signed, told_apart


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "0"),
        (73_894.2, "73,900"),
        (20.0, "20"),
        (0.06134, "0.0613"),
        (-4.256, "\N{MINUS SIGN}4.26"),
        (999_999, "1 million"),
        (1_234_567, "1.23 million"),
        (2.5e9, "2.5 billion"),
    ],
)
def test_a_figure_has_three_digits(value, text):
    assert rounded(value) == text


def test_a_rounded_figure_reads_back_as_nearly_the_same():
    for value in 10 ** np.random.default_rng(0).uniform(-8, 13, 2000):
        text = rounded(value).replace(",", "").replace(" million", "e6").replace(" billion", "e9")
        assert float(text) == pytest.approx(value, rel=0.005)


def test_a_small_change_is_not_rounded_away():
    assert told_apart(73_894.2, 91_576.0) == ("73,900", "91,600")
    assert told_apart(73_894.2, 73_921.0) == ("73,890", "73,920")
    assert told_apart(0, 0) == ("0", "0")


def test_only_the_whole_is_a_hundred_percent():
    assert [percent(share) for share in (0.2468, 0.998, 1 - 1e-12, 3.714)] == ["25%", "99.8%", "100%", "371%"]


def test_only_a_gain_has_a_plus():
    assert [signed(text) for text in ("0.2", "0", "0%", "<1", rounded(-1))] == ["+0.2", "0", "0%", "<1", rounded(-1)]


def test_a_column_is_rounded_alike_and_calls_only_nothing_zero():
    values = [3717.4, 26.3, 0.2, 0, None]
    assert list(map(Rounding.of(values), values)) == ["3,720", "26", "<1", "0", ""]
    shares = [0.052, 0.0031, 1e-6]
    assert list(map(Rounding.of(shares, is_share=True), shares)) == ["5.20%", "0.31%", "<0.01%"]
