"""The same problem as a user could have written it, by subclasses or by functions."""

from dataclasses import replace

from irpn_ref import Problem
from irpn_ref.losses import CustomLoss
from irpn_ref.regularizers import CustomRegularizer, Regularizer


def _subclass_of_g(f, g):
    class Own(Regularizer):
        def value(self, x):
            return g.value(x)

        def prox(self, v, tau=1):
            return g.prox(v, tau)

        def conjugate(self, v):
            return g.conjugate(v)

        def dual_projection(self, v):
            return g.dual_projection(v)

    return f, Own()


def _subclass_of_f(f, g):
    class Own(type(f)):
        def terms(self, *arguments):
            return super().terms(*arguments)

    own = object.__new__(Own)
    vars(own).update(vars(f))
    return own, g


DISGUISES = {
    "subclass of g": _subclass_of_g,
    "subclass of f": _subclass_of_f,
    "own g": lambda f, g: (f, CustomRegularizer(g.value, g.prox)),
    "own f": lambda f, g: (_functions_of(f), g),
}


def _functions_of(f):
    own = CustomLoss(
        f.n,
        lambda x: f.at(x).value,
        lambda x: f.at(x).gradient,
        lambda x, v: f.at(x).hessian_product(v),
    )
    own.intercepts = f.intercepts
    return own


def disguised(case, name):
    problem = Problem(*DISGUISES[name](case.problem.loss, case.problem.regularizer))
    return replace(case, name=f"{case.name}, {name}", problem=problem)
