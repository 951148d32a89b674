"""The Python interface, which the `test` command calls too."""

from typing import TYPE_CHECKING, Any

from nysmmd_cli.errors import OutputError
from nysmmd_cli.passes.progress import Progress
from nysmmd_cli.report.plots.canvas import check_plot
from nysmmd_cli.result import Result
from nysmmd_cli.settings import Describing, Execution, Settings, take_fields

if TYPE_CHECKING:
    from nysmmd_cli.passes.pipeline import Finished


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
    if internal := options.keys() & {"shards", "outputs"}:
        raise TypeError(f"two_sample_test() got an unexpected keyword argument {internal.pop()!r}")
    return run_test(x, y, options, Progress())


def run_test(
    x: Any, y: Any, options: dict[str, Any], progress: Progress, outputs: tuple[str, ...] = ()
) -> Result:
    settings, wanted, execution = checked_options(options, outputs)
    # Imported late, so that --help and a mistyped option do not wait for NumPy.
    from nysmmd_cli.passes.pipeline import test_samples

    return with_plot(test_samples(x, y, settings, wanted, execution, progress), wanted)


def checked_options(
    options: dict[str, Any], outputs: tuple[str, ...]
) -> tuple[Settings, Describing, Execution]:
    options = dict(options)
    wanted = take_fields(Describing, options)
    options["outputs"] = (*outputs, *wanted.outputs)
    execution = take_fields(Execution, options)
    if wanted.plot:
        check_plot(wanted.plot)
    return Settings(**options), wanted, execution


def with_plot(finished: "Finished", wanted: Describing) -> Result:
    result, explanation, unwritten = finished
    if wanted.plot and explanation:
        from nysmmd_cli.report.plots.result import plot_result

        try:
            plot_result(result, explanation, wanted.plot)
        except OutputError as error:
            unwritten = OutputError(f"{unwritten or ''} {error}".strip())
    if unwritten:
        unwritten.result = result
        raise unwritten
    return result
