"""Import an optional package, or say what to install."""

from importlib import import_module
from types import ModuleType

from nysmmd_cli.errors import InputError


def require(module: str, extra: str, purpose: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise InputError(
            f"{purpose} needs {package}, which cannot be imported ({error}). "
            f"Install it with: pip install 'nysmmd[{extra}]'"
        ) from None
