"""Limits on what a client may send. They are well above real use."""

MAX_QTY = 1_000_000
MAX_ORDER_DOLLARS = 30_000_000
MAX_OPEN_ORDERS = 200_000  # for one account
MAX_MESSAGE_BYTES = 1_000_000
MAX_MESSAGES_A_SECOND = 20_000  # on one connection, or over HTTP with one token
MAX_UNANSWERED = 1_000  # requests on one connection; the engine stops reading until it catches up
MAX_UNREAD_BYTES = 8_000_000  # waiting for one slow reader, who is then dropped
MAX_LINE_LENGTH = 10_000
MAX_NOTE_LENGTH = 2_000
MAX_BARS = 100_000  # or ticks, in one answer
MAX_HISTORY = 10_000  # ended orders, fills or missed events in one answer
