"""Compile the inner loop when the package is built. Without a compiler the build still succeeds."""

import hashlib
import os
import shlex
import shutil
import subprocess
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

FOLDER = "nysmmd_cli/stats/native"
# No -march=native, as a cluster's nodes differ. Fast math, which some compilers take by default,
# would remove the loop's rounding to integers and change the whole process's arithmetic.
EXACT_MATH = ("-fno-fast-math", "-fno-unsafe-math-optimizations")
FLAGS = ("-O3", "-shared", "-fPIC", *EXACT_MATH, "-fno-math-errno", "-ffp-contract=fast")


def build(source: Path, folder: Path) -> Path:
    """The library, named for its source so that a stale one is never loaded; or a note."""
    library = folder / f"loop-{hashlib.sha256(source.read_bytes()).hexdigest()[:12]}.so"
    compiler = os.environ.get("CC") or next(filter(shutil.which, ("cc", "gcc", "clang")), "cc")
    try:
        command = [*shlex.split(compiler), *FLAGS, str(source), "-o", str(library), "-lm"]
        run = subprocess.run(command, capture_output=True, text=True)
        if not run.returncode and library.exists():
            return library
        reason = f"{compiler} failed: {' '.join(run.stderr.split())[:200] or 'no message'}"
    except OSError:
        reason = f"there was no C compiler ({compiler})"
    (note := folder / "loop-unbuilt.txt").write_text(reason)
    return note


class CompileLoop(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        source = Path(self.root, FOLDER, "loop.c")
        if version == "editable":
            for stale in source.parent.glob("loop-*"):
                stale.unlink()
            build(source, source.parent)
            return
        self._folder = tempfile.TemporaryDirectory()
        built = build(source, Path(self._folder.name))
        build_data["force_include"][str(built)] = f"{FOLDER}/{built.name}"
        if built.suffix == ".so":  # for this platform, and for any Python
            platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
            build_data.update(pure_python=False, tag=f"py3-none-{platform}")
