"""Crossovers and mutations for the genetic methods, on whole populations in the unit cube."""

import numpy as np

from dynopt.arrays import Array

Rng = np.random.Generator


def simulated_binary(rng: Rng, p: Array, q: Array, closeness: float) -> Array:
    """SBX (Deb and Agrawal 1995): a child near p, the nearer the higher the closeness."""
    u = rng.random(p.shape)
    beta = np.where(u <= 0.5, 2 * u, 1 / (2 - 2 * u)) ** (1 / (closeness + 1))
    return (p + q + beta * (p - q)) / 2


def laplace(rng: Rng, p: Array, q: Array) -> Array:
    """LX (Deep and Thakur 2007)."""
    return p + rng.laplace(0, 0.15, p.shape) * abs(p - q)


def polynomial_mutation(rng: Rng, shape: tuple[int, ...], closeness: float) -> Array:
    u = rng.uniform(-1, 1, shape)
    return np.sign(u) * (1 - abs(u) ** (1 / (closeness + 1)))


def power_mutation(rng: Rng, x: Array) -> Array:
    """PM (Deep and Thakur 2007)."""
    share = rng.random(x.shape) ** 10
    return np.where(x < rng.random(x.shape), x - share * x, x + share * (1 - x))
