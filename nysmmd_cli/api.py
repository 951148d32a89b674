"""The Python interface, which the `test` command calls too."""

from typing import Any

from nysmmd_cli.passes.progress import Progress
from nysmmd_cli.result import Result
from nysmmd_cli.settings import Execution, Settings, take_fields


def two_sample_test(x: Any, y: Any = None, **options: Any) -> Result:
    """Test whether the rows of `x` and `y` come from the same distribution.

    A sample is a path (a file, a directory, a glob or `@list.txt`), a list of paths, an array with
    one row per event, a mapping of names to columns, or a data frame. The options are those of
    `nysmmd test`, with underscores: `permutations=999`, `columns=["pt"]`, `split_by="label"`.

    >>> import numpy as np
    >>> x, y = np.random.default_rng(0).normal(size=(2, 500, 3))
    >>> result = two_sample_test(x, y + 0.5)
    >>> result.decision, result.p_value
    ('reject', 0.005)

    Raises `OptionError` or `InputError`, both of them a `NysmmdError`.
    """
    return run_test(x, y, options, Progress())


def run_test(
    x: Any, y: Any, options: dict[str, Any], progress: Progress, outputs: tuple[str, ...] = ()
) -> Result:
    options = dict(options, outputs=outputs)
    execution = take_fields(Execution, options)
    settings = Settings(**options)
    # Imported late, so that --help and a mistyped option do not wait for NumPy.
    from nysmmd_cli.passes.pipeline import test_samples

    return test_samples(x, y, settings, execution, progress)
