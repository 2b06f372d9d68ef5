"""Keeps frames readable by older desks, which drop their link at a term that they do not know.

Any client of an account hears of all its orders. So the stream leaves out the terms that have been added
since the first release, unless the client says that it reads them.
"""

import json
from typing import Any

_ADDED_TERMS = ("reduce_only", "exclusive", "is_exit", "group")
_KEYS = tuple(f'"{name}":' for name in _ADDED_TERMS)


def without_added_terms(frame: str) -> str:
    if not any(key in frame for key in _KEYS):
        return frame
    return json.dumps(json.loads(frame, object_hook=_trim), separators=(",", ":"))


def _trim(fields: dict[str, Any]) -> dict[str, Any]:
    if fields.get("type") == "order":
        terms = fields["terms"]
        # Some older desks send `gives_way` and read it back. Their orders are never reduce-only.
        if "reduce_only" in terms:
            terms.pop("gives_way", None)
        for name in _ADDED_TERMS:
            terms.pop(name, None)
    return fields
