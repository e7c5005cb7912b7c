"""From the JSON of a request to the objects of irpn_ref."""

from irpn_ref.catalogue import SPELLINGS, loss_of, problem_of, regularizer_of, unspelled

__all__ = ["SPELLINGS", "loss_of", "problem_of", "regularizer_of", "unspelled"]
