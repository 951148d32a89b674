"""The command as a process of its own, which may take liberties that a library may not."""

import gc
import os

from nysmmd_cli.cli.main import main
from nysmmd_cli.support.memory import keep_freed_memory


def run() -> None:
    # Our own threads do the work. OpenBLAS would start one for every core of the node, to idle.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    keep_freed_memory()
    # A standard stream that is closed would give its number to the next file that is opened.
    while (descriptor := os.open(os.devnull, os.O_RDONLY)) <= 2:
        pass
    os.close(descriptor)
    try:
        main(prog_name="nysmmd")
    finally:
        gc.freeze()  # spares the exit a collection of every loaded module


if __name__ == "__main__":
    run()
