"""Keeps one connection subscribed to as many of the wanted symbols as the plan allows."""

from collections.abc import Callable, Collection, Sequence

from tws.market.live.provider import Problem, ProviderError, Stream


class Subscriptions:
    """A provider does not say what its limit is, so this learns it by being refused."""

    def __init__(self, stream: Stream, on_drop: Callable[[Collection[str]], None]) -> None:
        self._stream = stream
        self._on_drop = on_drop
        self.held: set[str] = set()  # with those that are being asked for, since their data may come first
        self._refused: set[str] = set()
        self._limit: int | None = None

    async def fit(self, ranks: Sequence[Sequence[str]]) -> list[str]:
        """An earlier rank displaces a later one. Returns the symbols that were added."""
        before = set(self.held)
        while True:
            chosen = self._choose(ranks)
            if extra := sorted(self.held.difference(chosen)):
                self.held.difference_update(extra)
                self._on_drop(extra)
                await self._stream.remove(extra)
            missing = [symbol for symbol in chosen if symbol not in self.held]
            if not missing:
                return [symbol for symbol in chosen if symbol not in before]
            await self._add(missing)

    def _choose(self, ranks: Sequence[Sequence[str]]) -> list[str]:
        # Within a rank, a symbol that has data keeps it.
        ranked = (symbol for rank in ranks for symbol in sorted(rank, key=lambda s: s not in self.held))
        return [symbol for symbol in dict.fromkeys(ranked) if symbol not in self._refused][: self._limit]

    async def _add(self, symbols: list[str]) -> None:
        """A refused request is halved, until it is known which symbol is wrong or is one too many."""
        self.held.update(symbols)
        try:
            await self._stream.add(symbols)
        except ProviderError as error:
            if error.problem not in (Problem.TOO_MANY_SYMBOLS, Problem.BAD_SYMBOL):
                raise
            self.held.difference_update(symbols)
            if half := len(symbols) // 2:
                await self._add(symbols[:half])
                if len(self.held) != self._limit:
                    await self._add(symbols[half:])
            elif error.problem is Problem.BAD_SYMBOL:
                self._refused.update(symbols)
            elif self.held:
                self._limit = len(self.held)
            else:
                raise
