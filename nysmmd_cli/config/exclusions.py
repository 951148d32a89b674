"""Which options exclude each other. The refusals and the manual's table both follow from this."""

from collections.abc import Collection

from nysmmd_cli.errors import OptionError

VARYING_WEIGHTS = "weights that vary"
VARIED_SHAPES = "systematics that vary a shape"
_MEANINGLESS = "it means nothing there"
_NOT_WITH_GROUPS = {
    "--permute rows": "it permutes bins of whole groups",
    "--method exact": "that permutes rows",
    "--systematics": "their fit takes the rows as independent",
    "--yields": "the rows of groups are no Poisson count",
}
_OF_THE_KERNEL = (
    *("--adaptive", "--method rff", "--method exact", "--landmarks", "--sampler", "--bandwidth"),
    *("--kernel laplace", "--kernel matern32", "--kernel matern52"),
    *("--scale quantile", "--scale none", "--scale-from"),
)

# An option is its flag, with its value if that matters. Each excludes others, for a reason.
EXCLUSIONS: dict[str, dict[str, str]] = {
    "--tolerance": {
        **dict.fromkeys(_OF_THE_KERNEL, "it only counts rows in regions, with no kernel"),
        "--yields": "it is a tolerance of shapes",
        "--systematics": "each is a way to allow for known differences",
    },
    "--scan": {
        "--adaptive": "that statistic is one of its views",
        "--scale-from": "it gives no MMD² to compare",
        "--permute rows": "it permutes bins",
        "--method exact": "its kernel view needs features",
    },
    "--method rff": {"--sampler": _MEANINGLESS},
    "--method exact": {
        "--landmarks": _MEANINGLESS,
        "--sampler": _MEANINGLESS,
        "--pool": _MEANINGLESS,
        "--permute bins": "it sums features, and there are none",
        "--adaptive": "it needs features, and there are none",
    },
    VARIED_SHAPES: dict.fromkeys(
        ("--permute bins", "--method exact", "--ties random"), "its fit needs the bootstrap"
    ),
    VARYING_WEIGHTS: {
        "--permute bins": "weighted rows cannot be permuted",
        "--method exact": "their bootstrap works on features",
        "--ties random": "no coin makes their calibration exact",
    },
    "--group-by": _NOT_WITH_GROUPS,
    "--explode": _NOT_WITH_GROUPS,
    "--thin": {
        "--group-by": "whole groups need no thinning",
        "--explode": "whole events need no thinning",
        "--systematics": "their variations are not thinned",
        "--yields": "the length of a chain is no count of events",
    },
    "--yields": {"--ties random": "the joint p-value has no ties to decide"},
    "--weight": dict.fromkeys(("--weight-x", "--weight-y"), "that is for both samples"),
    "--split-by": dict.fromkeys(("--define-x", "--define-y"), "one table has one set of columns"),
}


def check_exclusions(given: Collection[str]) -> None:
    for first, others in EXCLUSIONS.items():
        for second, reason in others.items():
            if first in given and second in given:
                raise OptionError(f"{second} does not go with {first}: {reason}. Remove one.")


def unused_by(method: str) -> set[str]:
    """The settings that mean nothing for a method."""
    others = EXCLUSIONS.get(f"--method {method}", {})
    return {other[2:] for other, reason in others.items() if reason == _MEANINGLESS}
