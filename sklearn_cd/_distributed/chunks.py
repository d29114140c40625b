"""The training data on the workers, and the rounds in which the client questions it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import Any

import dask

from sklearn_cd._distributed.parts import Parts, workers_memory
from sklearn_cd._distributed.recipes import DualRecipe, Recipe, Stored
from sklearn_cd._distributed.shard import Layout, Shard
from sklearn_cd._distributed.survey import Survey

#: The chunks are kept if they take at most this share of the workers' memory. Dask counts them
#: twice if the user has kept X too, and starts to spill at 0.6.
KEPT_SHARE = 0.25


class Chunks:
    """Chunks that are too large to keep are made again from the user's graph in every round."""

    def __init__(self, blocks: Parts, labels: Parts, layout: Layout, is_centred: bool) -> None:
        self.survey: Survey = blocks.map("survey", layout.survey, labels).reduce(Survey.merged)
        #: The clock's reading at the end of each pass over X.
        self.round_ends = [perf_counter()]
        shift, shift_first = self.survey.shift(is_centred)
        self.layout = replace(layout, shift=shift, shift_first=shift_first)
        self.n_chunks = len(blocks.keys)
        share = dask.config.get("sklearn-cd.kept-share", KEPT_SHARE)
        self.are_kept = self.survey.n_bytes <= share * workers_memory()
        self._sources = [blocks, labels]
        if self.are_kept:
            self._sources = [blocks.map("chunk", self.layout.samples, labels).persist()]

    def ask(
        self, question: Callable[..., Any], *recipes: Recipe, among: int = 0, **rest: Any
    ) -> Any:
        """Return the sum of what a method of `Shard` returns, on all chunks or `among` a few."""
        answers = self._map(question, recipes, rest)
        answer = (answers.spread(among) if among else answers).reduce(_add)
        self.round_ends.append(perf_counter())
        return answer

    def store(self, dual: DualRecipe) -> Stored:
        stored = Stored(self._map(Shard.dual_values, [dual], {}).persist())
        self.round_ends.append(perf_counter())
        return stored

    def _map(
        self, question: Callable[..., Any], recipes: Sequence[Recipe], rest: dict[str, Any]
    ) -> Parts:
        needs = {stored.name: stored.parts for recipe in recipes for stored in recipe.needs}
        task = partial(_answer, self.layout, list(needs), question, recipes, rest)
        first, *others = *needs.values(), *self._sources
        return first.map(question.__name__, task, *others)


def _answer(
    layout: Layout,
    names: Sequence[str],
    question: Callable[..., Any],
    recipes: Sequence[Recipe],
    rest: dict[str, Any],
    *parts: Any,
) -> Any:
    stored, sources = dict(zip(names, parts, strict=False)), parts[len(names) :]
    samples = sources[0] if len(sources) == 1 else layout.samples(*sources)
    return samples and question(Shard(layout, samples, stored), *recipes, **rest)


def _add(first: tuple[Any, ...], second: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(None if a is None else a + b for a, b in zip(first, second, strict=True))
