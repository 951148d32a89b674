"""Each word for a direction, both ways round, on a fault that no other word fits."""

import numpy as np
import pytest

from nysmmd_cli import two_sample_test
from tests.scan.staging import QUICK


def location(x, y):
    return x, y + 0.5


def spread(x, y):
    return x, y * 1.5


def peaks(rows):
    return rows + 10 * (np.arange(len(rows))[:, None] % 6)


def offset(x, y):
    return peaks(x), peaks(y) + 0.6


def scale(x, y):
    return peaks(x), peaks(y) * 1.02


def correlation(x, y):
    return np.hstack([x, x[::-1]]), np.hstack([y, 0.6 * y + 0.8 * y[::-1]])


def bump(x, y):
    return x, np.vstack([1 + y[:150] / 50, y[150:]])


@pytest.mark.parametrize(
    ("fault", "words", "if_in_y", "if_in_x"),
    [
        (location, "the location of c0, {} in Y", "higher", "lower"),
        (spread, "the spread of c0, {} in Y", "wider", "narrower"),
        (offset, "the offset of c0, {} in Y", "higher", "lower"),
        (scale, "the scale of c0, {} in Y", "larger", "smaller"),
        (correlation, "the correlation of c0 and c1, {} in Y", "higher", "lower"),
        (bump, "{} of Y where 0.9", "an excess", "a deficit"),
    ],
)
def test_the_direction(rng, fault, words, if_in_y, if_in_x):
    sound, faulty = fault(*rng.normal(size=(2, 2000, 1)))
    for samples, direction in (((sound, faulty), if_in_y), ((faulty, sound), if_in_x)):
        first = two_sample_test(*samples, permutations=39, **QUICK).findings[0]
        assert first["description"].startswith(words.format(direction))
