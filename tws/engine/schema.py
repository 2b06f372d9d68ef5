"""The engine's database. Each `body` is a struct as JSON, with prices and times as integers.

A released migration is never edited: add another, and a fixture of the new version to the tests.
"""

APPLICATION_ID = 0x74777365

# A query uses the index of trades only if it has these same expressions.
TRADE_SYMBOL = "json_extract(CAST(body AS TEXT), '$.symbol')"
TRADE_TIME = "json_extract(CAST(body AS TEXT), '$.sale[3]')"

MIGRATIONS = (
    """
    CREATE TABLE meta (key TEXT PRIMARY KEY, value) WITHOUT ROWID;
    CREATE TABLE marks (mark TEXT PRIMARY KEY) WITHOUT ROWID;
    CREATE TABLE tokens (id INTEGER PRIMARY KEY AUTOINCREMENT, digest BLOB UNIQUE, account TEXT);
    CREATE TABLE instruments (symbol TEXT PRIMARY KEY, body BLOB);
    CREATE TABLE accounts (name TEXT PRIMARY KEY, body BLOB);
    CREATE TABLE holdings (account TEXT, symbol TEXT, body BLOB, PRIMARY KEY (account, symbol));

    CREATE TABLE orders (
        row INTEGER PRIMARY KEY, account TEXT, id TEXT, wire_id TEXT, ended_at INTEGER, body BLOB
    );
    CREATE INDEX orders_by_id ON orders (account, id);
    CREATE INDEX orders_by_wire_id ON orders (account, wire_id) WHERE wire_id IS NOT NULL;
    CREATE INDEX orders_by_end ON orders (account, ended_at);

    CREATE TABLE events (
        account TEXT, seq INTEGER, order_id TEXT, body BLOB, PRIMARY KEY (account, seq)
    ) WITHOUT ROWID;
    CREATE INDEX events_by_order ON events (account, order_id) WHERE order_id IS NOT NULL;

    CREATE TABLE trades (number INTEGER PRIMARY KEY, body BLOB);
    CREATE TABLE fills (
        account TEXT, trade_date TEXT, seq INTEGER, trade TEXT, symbol TEXT, body BLOB,
        PRIMARY KEY (account, trade_date, seq)
    ) WITHOUT ROWID;
    CREATE INDEX fills_by_trade ON fills (trade);
    CREATE TABLE reviews (trade TEXT, account TEXT, body BLOB, PRIMARY KEY (trade, account))
    """,
    f"""
    CREATE INDEX trades_by_symbol ON trades ({TRADE_SYMBOL}, {TRADE_TIME});
    CREATE INDEX fills_by_seq ON fills (account, seq);
    CREATE TABLE open_ranges (
        account TEXT, symbol TEXT, low INTEGER, high INTEGER, PRIMARY KEY (account, symbol)
    ) WITHOUT ROWID;
    CREATE TABLE fill_ranges (
        attempt INTEGER, account TEXT, seq INTEGER, low INTEGER, high INTEGER,
        PRIMARY KEY (attempt, account, seq)
    ) WITHOUT ROWID;
    CREATE TABLE notes (
        attempt INTEGER, account TEXT, seq INTEGER, text TEXT, PRIMARY KEY (attempt, account, seq)
    );
    CREATE TABLE trade_charts (
        attempt INTEGER, symbol TEXT, opened_at INTEGER, closed_at INTEGER, body BLOB,
        PRIMARY KEY (attempt, symbol, opened_at, closed_at)
    );

    CREATE TABLE attempts (number INTEGER PRIMARY KEY, body BLOB);
    CREATE TABLE past_references (symbol TEXT, time INTEGER, reference INTEGER);
    CREATE TABLE past_events (
        attempt INTEGER, account TEXT, seq INTEGER, body BLOB, PRIMARY KEY (attempt, account, seq)
    );
    CREATE TABLE past_fills (
        attempt INTEGER, account TEXT, seq INTEGER, body BLOB, PRIMARY KEY (attempt, account, seq)
    )
    """,
    """
    CREATE TABLE trade_ranges (
        attempt INTEGER, seq INTEGER, account TEXT, symbol TEXT,
        first INTEGER, last INTEGER, low INTEGER, high INTEGER,
        PRIMARY KEY (attempt, seq, account, symbol)
    ) WITHOUT ROWID;
    CREATE TABLE cancels (stamp INTEGER PRIMARY KEY, body BLOB)
    """,
)
