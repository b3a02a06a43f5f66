"""What a command says."""

import json
from typing import Any


class Answer:
    """It prints as its command does."""

    def __init__(self, json_text: str) -> None:
        self._json = json_text

    def __repr__(self) -> str:
        return str(json.loads(self._json)["text"]).rstrip()

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--json`."""
        answer: dict[str, Any] = json.loads(self._json)["json"]
        return answer
