"""Whether a subclass of one of our losses is still made of its data in the way that ours is."""

from irpn_ref.losses.base import Loss
from irpn_ref.numerics.provenance import users_methods

_FORM = frozenset({"at", "image", "predictor", "weighted", "pull_back", "plus_linear"})


def has_known_form(loss: Loss) -> bool:
    """False if the user has replaced a method that leads from the data to f."""
    return not _FORM & users_methods(loss)
