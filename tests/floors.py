"""The oldest libraries that pyproject.toml allows: print them as pins, or check that they run."""

import re
import sys
import tomllib
from importlib.metadata import version
from pathlib import Path


def floors():
    project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())[
        "project"
    ]
    extras = [line for lines in project["optional-dependencies"].values() for line in lines]
    found = {}
    for line in [*project["dependencies"], *extras]:
        if match := re.match(r"([\w-]+)>=([\d.]+)", line):
            found[match[1]] = match[2]
        elif not line.startswith(f"{project['name']}["):
            sys.exit(f"pyproject.toml: {line} has no floor. Write NAME>=VERSION.")
    return found


def check():
    for name, floor in floors().items():
        if not re.fullmatch(rf"{re.escape(floor)}(\.0)*", version(name)):
            sys.exit(f"{name} {version(name)} is installed, but its floor is {floor}.")
    print("On the floors:", ", ".join(f"{name} {version(name)}" for name in floors()))


if __name__ == "__main__":
    if sys.argv[1:] == ["--check"]:
        check()
    else:
        print("\n".join(f"{name}=={floor}" for name, floor in floors().items()))
