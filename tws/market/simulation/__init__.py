"""The simulated market, as a pure function of seed, symbol and time. `docs/market.md` explains the model.

Each level is drawn first, and the level below is made to fit it exactly: a session, its minutes, and their
quotes and sales. So five years of daily bars cost no minutes, and still agree with them.

Values here are floats, because they are only the crowd's opinion. Every price made from one is a whole tick.
"""
