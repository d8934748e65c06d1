"""`nodes` and `emulator` are common names, so a user's own file can hide either package."""

import sys
from importlib import import_module
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType

PACKAGES = ("nodes", "emulator")
HOME = Path(__file__).parents[1]


def require(package: str) -> ModuleType:
    """Our package of that name. A file that would be taken for it is named, and is not run."""
    loaded = sys.modules.get(package)
    origin = getattr(loaded, "__file__", None) if loaded else _origin(package, sys.path)
    if _is_foreign(package, origin):
        raise ImportError(
            f"{origin} hides the package `{package}`, which is part of coopnc; rename it",
            name=package,
            path=origin,
        )
    return import_module(package)


def put_ours_first() -> None:
    """For the commands, which own their process: search last wherever such a file lies."""
    sys.path.sort(key=lambda at: any(_is_foreign(name, _origin(name, [at])) for name in PACKAGES))


def _origin(package: str, folders: list[str]) -> str | None:
    spec = PathFinder.find_spec(package, folders)
    return spec.origin if spec else None


def _is_foreign(package: str, origin: str | None) -> bool:
    ours = HOME / package
    return origin is not None and Path(origin).resolve().parent != ours.resolve()
