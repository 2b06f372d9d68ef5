"""The crowd plays the prices of `simulation` into the market, trades with users, and answers for the past."""

from tws.market.crowd.source import Crowd

__all__ = ["Crowd"]
