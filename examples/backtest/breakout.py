"""Buy a close above the last ten days' highs, in a bracket. The prices in ACME.csv are invented."""

from decimal import Decimal
from pathlib import Path

from tws.client import Client

with Client.private(replay=Path(__file__).with_name("ACME.csv")) as client:
    for bar in client.each_bar("ACME", span="1d"):
        earlier = client.bars("ACME", "1d", 11)[:-1]
        position = client.positions().get("ACME")
        is_breakout = len(earlier) == 10 and bar.close > max(day.high for day in earlier)
        if is_breakout and not (position and position.qty):
            profit, loss = (round(bar.close * Decimal(share), 2) for share in ("1.08", "0.96"))
            client.place("buy", 200, "ACME", None, profit=profit, loss=loss, tif="gtc")
    print(client.stats())
