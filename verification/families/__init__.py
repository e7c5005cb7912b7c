"""What the harness knows of each built-in f and g.

Each entry of `irpn_ref.catalogue` has a module here, named after its class (`group_norm` for
`GroupNorm`), whose class `Family` fills in one of the two forms in `base`.
"""

import re
from importlib import import_module
from typing import Any

from irpn_ref import catalogue
from irpn_ref.regularizers.separable import Separable
from verification.families.base import LossFamily, RegularizerFamily


def _families(entries: dict[str, catalogue.Entry]) -> dict[str, Any]:
    def module(name: str) -> Any:
        return import_module(f"{__name__}.{re.sub('(?<=.)(?=[A-Z])', '_', name).lower()}")

    return {name: module(name).Family(e) for name, e in entries.items() if not e.written_as}


LOSSES: dict[str, LossFamily] = _families(catalogue.LOSSES)
REGULARIZERS: dict[str, RegularizerFamily] = _families(catalogue.REGULARIZERS)
FAMILIES: dict[str, Any] = {**LOSSES, **REGULARIZERS}

_BY_CLASS = {family.entry.cls: family for family in FAMILIES.values()}
_BY_CLASS[Separable] = REGULARIZERS["ElasticNet"]  # which has all four of its coefficients


def family_of(part: object) -> Any:
    """The family of f or g, or of the built-in class that it extends; None if there is none."""
    return next((_BY_CLASS[cls] for cls in type(part).__mro__ if cls in _BY_CLASS), None)
