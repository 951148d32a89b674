"""Warn where an option does not do what it seems to."""

from nysmmd_cli.support.notices import Notice

NO_COLUMNS_NAMED = Notice(
    code="no_columns_named",
    message="columns is empty, so every column was tested. Name some, or leave it out.",
)
ROWS_IN_PLACE_OF_BINS = Notice(
    code="rows_in_place_of_bins",
    message="The sample sizes are too unequal for --permute bins, so rows were permuted.",
)


def views_left_out(views: str, most: int, columns: int) -> Notice:
    message = f"The scan left out its {views}, as the {columns} columns are more than {most}."
    return Notice(code="views_left_out", message=message)
