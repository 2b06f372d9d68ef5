"""The protocol's versions. A client and the gateway speak the newest one that they share."""

from enum import IntEnum

OLDEST_VERSION = 157  # the newest that ibapi 9.81 speaks
NEWEST_VERSION = 200  # the last that is all text; later ones use protobuf


class Since(IntEnum):
    """The version that brought each change to the messages that are used here."""

    DURATION = 158
    POST_TO_ATS = 160
    AUTO_CANCEL_PARENT = 162
    FRACTIONAL_SIZES = 163
    SIZE_RULES = 164
    ADVANCED_REJECT = 166
    PEG_OFFSETS = 170
    TIME_ZONES = 174
    ISSUER_ID = 176
    NO_ADVISOR_PROFILE = 177
    PRICE_REVISION = 178
    LAST_TRADE_DATE = 182
    CUSTOMER_ACCOUNT = 183
    PROFESSIONAL_CUSTOMER = 184
    ACCRUED_INTEREST = 185
    INELIGIBILITY = 186
    INCLUDE_OVERNIGHT = 189
    NO_QUOTE_REQUEST_FIELDS = 190
    OPERATOR_TAGS = 192
    OPERATOR_TAGS_REPORTED = 193
    ERROR_TIME = 194
    FULL_PREVIEW = 195
    HISTORY_END = 196
    SUBMITTER = 198
    IMBALANCE_ONLY = 199
