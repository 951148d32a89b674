"""A power study, for people."""

from nysmmd_cli.report.analysis import analysis_rows
from nysmmd_cli.report.layout import grid, labelled, paragraph, sections
from nysmmd_cli.result.study import Study
from nysmmd_cli.support.wording import listed


def study_as_text(study: Study) -> str:
    about = [
        ("Background", study.background),
        *([("Signal", study.signal)] if study.signal else []),
        ("Columns", f"{len(study.columns)}: {listed(study.columns)}"),
        *analysis_rows(study.settings),
        *_test_rows(study),
    ]
    header = ("Method", "Landmarks", "Size", "Mix", "Rejected", "95% interval", "Seconds a test")
    rows = [
        (
            rate.method,
            str(rate.landmarks or "-"),
            f"{rate.size:,}",
            f"{rate.mix:g}",
            f"{rate.power:.3f}",
            f"{rate.low:.3f} to {rate.high:.3f}",
            f"{rate.seconds:.3f}",
        )
        for rate in study.results
    ]
    meaning = (
        f"Rejected is the share of {study.results[0].repeats:,} repeats that reject at alpha = "
        f"{study.settings['alpha']:g}: the power or, where the mix is 0, the level, which should "
        "be near alpha. Size is the number of rows in each sample."
    )
    return sections(
        labelled(about, 14), grid([header, *rows], right=range(1, 7)), paragraph(meaning)
    )


def _test_rows(study: Study) -> list[tuple[str, str]]:
    """Where it is not the default test."""
    settings = study.settings
    sides = {"x": "background", "y": "signal"} if study.signal else {"x": "background"}
    weights = {name: settings["weight"] or settings[f"weight_{s}"] for s, name in sides.items()}
    rows = [("Test", f"--{kind}") for kind in ("scan", "adaptive") if settings[kind]]
    if tolerance := settings["tolerance"]:
        rows = [("Test", f"--tolerance {100 * tolerance:g}%")]
    if text := ", ".join(f"{weight} in the {name}" for name, weight in weights.items() if weight):
        rows.append(("Weights", text))
    return rows
