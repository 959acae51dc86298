"""Anderson acceleration of a fixed-point iteration ``x = g(x)``, for use inside kernels."""

from typing import NamedTuple

import numpy as np

from hasir.kernels.arrays import Floats
from hasir.kernels.distribution import add_multiple
from hasir.kernels.jit import REORDER, kernel, shared
from hasir.kernels.least_squares import mixing_weights

shared(mixing_weights)


class History(NamedTuple):
    """The latest changes in ``g(x)`` and in the residual ``g(x) - x``, one a row, in a ring.

    The extra last row holds the latest level. ``products`` holds the residual changes' inner
    products with each other and, in its last column, with the residual.
    """

    images: Floats
    residuals: Floats
    products: Floats


@kernel
def empty_history(depth: int, size: int) -> History:
    """Room for ``depth`` steps of an iteration on ``size`` numbers."""
    rows = (depth + 1, size)
    return History(np.empty(rows), np.empty(rows), np.empty((depth, depth + 1)))


@kernel(fastmath=REORDER)
def accelerate(history: History, count: int, point: Floats, image: Floats) -> None:
    """Replace ``point``, whose image is ``image``, by the next; ``count`` steps came before."""
    images, residuals, products = history
    depth = products.shape[0]
    slot, used = (count - 1) % depth, min(count, depth)
    residual, residual_change = residuals[depth], residuals[slot]
    last_image, image_change = images[depth], images[slot]
    for i in range(point.size):
        residual_change[i] = image[i] - point[i] - residual[i]
        residual[i] = image[i] - point[i]
    for i in range(point.size):
        image_change[i] = image[i] - last_image[i]
        last_image[i] = point[i] = image[i]
    for row in range(used):
        with_change, with_residual = 0.0, 0.0
        for i in range(point.size):
            with_change += residuals[row, i] * residual_change[i]
            with_residual += residuals[row, i] * residual[i]
        products[row, slot] = products[slot, row] = with_change
        products[row, depth] = with_residual
    weights = mixing_weights(products, used)
    for row in range(used):
        add_multiple(-weights[row], images[row], point)
