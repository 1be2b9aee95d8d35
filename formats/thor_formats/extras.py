"""Optional libraries, imported on use."""

from __future__ import annotations

import importlib
import sys
from types import ModuleType

from thor_formats.errors import MissingExtraError


def require(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Import ``module``, or say how to install the ``extra`` that ``purpose`` needs."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
        raise MissingExtraError(
            f"{purpose} needs {module.partition('.')[0]}, which cannot be imported ({error}). "
            f'Install it with: {python} -m pip install "thor-wx[{extra}]"'
        ) from error
