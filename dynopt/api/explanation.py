"""What `Model.explain` gives."""

from dataclasses import asdict
from typing import Any

from dynopt.model.explanation import Account
from dynopt.report.terminal.explanation import explanation_text


class Explanation(Account):
    """A variable's equations, units, causes and uses. It prints as `dynopt explain` does."""

    def to_dict(self) -> dict[str, Any]:
        return {"format": 1, **asdict(self)}

    def __str__(self) -> str:
        return explanation_text(self)
