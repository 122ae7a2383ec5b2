"""Coevolution, after Liu, Howley and Duggan (2012): each sector breeds its own population.

A population is an array of replicates by members by parameters. Member i of a sector is row i of
that sector's columns, and a collaboration takes one member from each sector.
"""

from dataclasses import dataclass

import numpy as np

from dynopt.arrays import Array, Indices

SAMPLED_PARTNERS = 8


@dataclass(frozen=True)
class Collaborations:
    members: Indices  # collaborations by sectors
    judging: Indices  # sectors by members by the collaborations that judge that member

    def points(self, population: Array, owners: Indices) -> Array:
        """`owners` gives each parameter's sector. Replicates follow one another."""
        places = self.members[:, owners] * len(owners) + np.arange(len(owners))
        return population.reshape(len(population), -1).take(places, axis=1).reshape(-1, len(owners))

    def fitness(self, costs: Array) -> Array:
        """Gives each member's mean cost, as replicates by members by sectors."""
        costs = costs.reshape(-1, len(self.members), costs.shape[1])
        means = [
            costs[:, :, s].take(rows, axis=1).mean(axis=2) for s, rows in enumerate(self.judging)
        ]
        return np.stack(means, axis=2)


def collaborations(
    partners: str, size: int, sectors: int, rng: np.random.Generator
) -> Collaborations:
    if partners == "all":
        members = np.indices([size] * sectors).reshape(sectors, -1).T
        return Collaborations(
            members, members.argsort(axis=0, kind="stable").T.reshape(sectors, size, -1)
        )
    # Every member of a sector meets the same teams, and the first is that of the champions.
    teams = rng.integers(size, size=(1 if partners == "best" else SAMPLED_PARTNERS, sectors))
    teams[0] = 0
    members = np.tile(teams, (sectors, size, 1, 1))
    for sector in range(sectors):
        members[sector, :, :, sector] = np.arange(size)[:, None]
    judging = np.arange(sectors * size * len(teams)).reshape(sectors, size, -1)
    return Collaborations(members.reshape(-1, sectors), judging)


def collaboration_count(partners: str, size: int, sectors: int) -> int:
    return (
        size**sectors
        if partners == "all"
        else sectors * size * (1 if partners == "best" else SAMPLED_PARTNERS)
    )


def ranked(population: Array, fitness: Array, owners: Indices) -> Array:
    """Sorts each sector's members, so that its champion comes first."""
    return np.take_along_axis(
        population, fitness.argsort(axis=1, kind="stable")[:, :, owners], axis=1
    )


def bred(
    rng: np.random.Generator, population: Array, owners: Indices, grain: Array, progress: float
) -> Array:
    """Breeds a ranked population by tournaments, one-point crossover and mutation. Champions stay.

    The paper gives no settings for these. Mutations come in all sizes, to explore and to refine.
    The largest shrink as `progress` nears 1, so that the end is judged among settled partners.
    """
    replicates, size, _ = population.shape
    each = (replicates, size, owners.max() + 1)
    mothers, fathers = (
        np.take_along_axis(
            population, rng.integers(size, size=(2, *each)).min(axis=0)[:, :, owners], axis=1
        )
        for _ in range(2)
    )
    genes = np.bincount(owners)[owners]
    places = np.array([np.count_nonzero(owners[:i] == owner) for i, owner in enumerate(owners)])
    children = np.where(places <= rng.random(each)[:, :, owners] * genes, mothers, fathers)
    largest = np.interp(progress, [0.6, 1], [-0.5, -2.5])
    steps = rng.standard_normal(population.shape) * 10 ** rng.uniform(-3, largest, population.shape)
    steps = np.sign(steps) * np.maximum(abs(steps), grain)
    mutated = rng.random(population.shape) < np.minimum(1.5 / genes, 0.8)
    children = np.clip(np.where(mutated, children + steps, children), 0, 1)
    children[:, 0] = population[:, 0]
    return children
