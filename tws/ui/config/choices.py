"""The named choices that settings and commands share."""

# The seconds in one of the chart's candles.
INTERVALS = {"5s": 5, "15s": 15, "1m": 60, "5m": 300, "15m": 900, "1h": 3600}

# Each layout is a class in `app.tcss`.
LAYOUTS = {
    "standard": "Everything at once",
    "market": "More for the chart and the ladder",
    "blotter": "More for orders, stops and fills",
}
