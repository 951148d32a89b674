"""Find the columns in use whose files state different units."""

from collections.abc import Iterator, Mapping, Sequence

from nysmmd_cli.inputs.choosing.catalog import Schema
from nysmmd_cli.inputs.choosing.choose import Choice
from nysmmd_cli.inputs.choosing.left_out import UnitClash
from nysmmd_cli.inputs.rows.recipe import Formula
from nysmmd_cli.support.records import record
from nysmmd_cli.tables.table import split_cell
from nysmmd_cli.tables.units import is_stated, meaning

_ONE_SAMPLE = ("-x", "-y")  # how the options end that apply to one sample


@record
class FileUnits:
    label: str
    schema: Schema
    units: Mapping[str, str]  # by the file's own names


def unit_clashes(files: Sequence[FileUnits], choice: Choice) -> Iterator[UnitClash]:
    if not (files := [file for file in files if file.units]):
        return
    known = {name for file in files for name in file.schema.columns}
    bases = {t: split_cell(n, known)[0] for need in choice.needs for t, n in need.items()}
    recipes = choice.selection.recipes
    definitions = [formula for recipe in recipes for formula in recipe.definitions]

    def read_by(formula: Formula) -> set[str]:
        return {bases[t] for t in formula.expression.names if t in bases and t not in formula.links}

    # What only one sample's own formulas read may well be in that sample's own unit.
    alike = {bases[t] for t in choice.selection.columns if t in bases}
    for formula in (*definitions, *(f for recipe in recipes for f in recipe.formulas)):
        if not formula.option.split()[0].endswith(_ONE_SAMPLE):
            alike |= read_by(formula)
    for name in dict.fromkeys(bases.values()):
        rescalings = [formula for formula in definitions if formula.name == name]
        # A formula of the column alone treats all the files of a sample alike.
        is_by_file = any(read_by(formula) - {name} for formula in rescalings)
        x, y = (_first_files(files, sample, name) for sample in (0, 1))
        mixed = [found for found in (x, y) if len(found) > 1]
        if mixed and not is_by_file:
            yield UnitClash(name, tuple(mixed[0].values()), is_within_sample=True)
        elif x and y and x.keys() != y.keys() and name in alike and not rescalings:
            yield UnitClash(name, (*x.values(), *y.values()), is_within_sample=False)


def _first_files(
    files: Sequence[FileUnits], sample: int, name: str
) -> dict[object, tuple[str, str]]:
    """For each unit that the sample gives the column, its first spelling and file."""
    found: dict[object, tuple[str, str]] = {}
    for file in files:
        column = file.schema.column(name) if file.schema.sample == sample else None
        if column and is_stated(unit := file.units.get(column.name, "")):
            found.setdefault(meaning(unit), (unit.strip(), file.label))
    return found
