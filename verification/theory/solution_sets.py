"""The shapes that the solution sets take, each as the projection onto it."""

import numpy as np

from irpn_ref.numerics.arithmetic import Vector, norm
from verification.theory.dense import solve


def onto_flat(origin: Vector, directions: Vector, x: Vector) -> Vector:
    """Onto the affine set through `origin` that the independent rows of `directions` span."""
    return origin + _coordinates(directions, x - origin) @ directions


def onto_hull(vertices: Vector, x: Vector) -> Vector:
    """Onto the point, segment or triangle with these affinely independent rows as vertices."""
    if len(vertices) == 1:
        return vertices[0].copy()
    edges = vertices[1:] - vertices[0]
    t = _coordinates(edges, x - vertices[0])
    beyond = [i for i, weight in enumerate([1 - t.sum(), *t]) if weight < 0]
    if not beyond:
        return vertices[0] + t @ edges
    on_facets = (onto_hull(np.delete(vertices, i, axis=0), x) for i in beyond)
    return min(on_facets, key=lambda point: norm(point - x))


def onto_spectraplex(x: Vector) -> Vector:
    """Onto the positive semidefinite 2 x 2 matrices of trace 1, which form a disc."""
    traceless = np.array([x[0] - x[3], x[1] + x[2]]) / 2
    a, b = traceless / max(1, 2 * norm(traceless))
    return np.array([0.5 + a, b, b, 0.5 - a])


def _coordinates(rows: Vector, v: Vector) -> Vector:
    return solve(rows @ rows.T, rows @ v)
