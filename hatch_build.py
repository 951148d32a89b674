"""Compile the inner loops when the package is built. Without a compiler the build succeeds too."""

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
VECTOR_MATH = ("-fno-math-errno", "-fno-trapping-math", "-ffp-contract=fast")
FLAGS = ("-O3", "-shared", "-fPIC", *EXACT_MATH, *VECTOR_MATH)


def build(sources: list[Path], folder: Path) -> Path:
    """The library, named for its sources so that a stale one is never loaded; or a note."""
    digest = hashlib.sha256(b"".join(map(Path.read_bytes, sources))).hexdigest()
    library = folder / f"loop-{digest[:12]}.so"
    compiler = os.environ.get("CC") or next(filter(shutil.which, ("cc", "gcc", "clang")), "cc")
    try:
        command = [*shlex.split(compiler), *FLAGS, *map(str, sources), "-o", str(library), "-lm"]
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
        folder = Path(self.root, FOLDER)
        sources = sorted(folder.glob("*.c"))
        if version == "editable":
            for stale in folder.glob("loop-*"):
                stale.unlink()
            build(sources, folder)
            return
        self._folder = tempfile.TemporaryDirectory()
        built = build(sources, Path(self._folder.name))
        build_data["force_include"][str(built)] = f"{FOLDER}/{built.name}"
        if built.suffix == ".so":  # for this platform, and for any Python
            platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
            build_data.update(pure_python=False, tag=f"py3-none-{platform}")
