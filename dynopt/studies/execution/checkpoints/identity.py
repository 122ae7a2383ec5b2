"""Whether a stored checkpoint belongs to the study in hand."""

import json
from typing import Any

from dynopt.diagnostics.problems import listed
from dynopt.studies.execution.checkpoints.records import AFRESH, Stored
from dynopt.studies.results.provenance import Record

# What messages call each option. Format 1 stored them under these words.
_WORDS = {
    "files": "model or data",
    "integration": "integration method",
    "set": "set values",
    "intervals": "intervals option",
    "mcmc": "mcmc option",
    "against": "other study",
}


def identity(record: Record) -> dict[str, Any]:
    """All that decides the result, as it reads back from JSON."""
    return json.loads(json.dumps({"files": record.contents(), **record.options}))


def obstacle(stored: Stored, study: dict[str, Any]) -> str | None:
    """Why the study cannot be resumed from that checkpoint, if it cannot."""
    theirs = _in_todays_terms(stored, study)
    changed = [key for key, value in theirs.items() if study.get(key) != value]
    if changed == ["budget"] and study["command"] == "optimise" and _grew(theirs, study):
        if stored.format > 1:
            return None
        return (
            "the budget changed, and format 1 holds no best points to go on from. "
            "Resume it with its own budget first, which adds them."
        )
    words = [_WORDS.get(key, key) for key in changed]
    return f"the {listed(words)} changed. {AFRESH}" if changed else None


def _grew(theirs: dict[str, Any], study: dict[str, Any]) -> bool:
    before, now = theirs["budget"], study["budget"]
    return now is not None and (not isinstance(before, int) or now > before)


def _in_todays_terms(stored: Stored, study: dict[str, Any]) -> dict[str, Any]:
    if stored.format > 1:
        return stored.study
    keys = {word: key for key, word in _WORDS.items()}
    theirs = {keys.get(word, word): value for word, value in stored.study.items()}
    # Format 1 has a sorted set of hashes, which may also hold the files of other studies.
    hashes = theirs.get("files")
    if isinstance(hashes, list) and all(digest in hashes for _, digest in study["files"]):
        theirs["files"] = study["files"]
    return theirs
