"""Changes to a text, which leave all else in it as it was."""

import re

from dynopt.datafiles.numbers import exact
from dynopt.diagnostics.source import Source, Span

_BLANKS = re.compile(r" {3,}")


def number(value: float) -> str:
    return exact(value).upper()


class Edits:
    def __init__(self, source: Source) -> None:
        self.source = source
        first_end = re.search(r"\r\n|\r|\n", source.text)
        self.newline = first_end[0] if first_end else "\n"
        self._new: dict[tuple[int, int], str] = {}

    def replace(self, span: Span, text: str) -> None:
        """It takes the place of any edits within the span. Lines may end in \\n."""
        self._new[span.start, span.end] = text

    def insert(self, place: int, text: str) -> None:
        self._new[place, place] = self._new.get((place, place), "") + text

    def insert_line(self, before: Span, text: str) -> None:
        start = before.start - before.column + 1
        after_the_mark = 1 if self.source.text.startswith("\ufeff", start) else 0
        self.insert(start + after_the_mark, text + "\n")

    def applied(self) -> bytes:
        text, parts, done = self.source.text, [], 0
        # At one place, insertions come first, and then the widest span.
        for start, end in sorted(self._new, key=lambda s: (s[0], s[1] > s[0], -s[1])):
            if start < done:
                continue
            new = self._new[start, end].replace("\n", self.newline)
            # Keep the comment in its column, if there is room.
            if end > start and (blanks := _BLANKS.match(text, end)):
                end, new = blanks.end(), (new + "  ").ljust(blanks.end() - start)
            parts += [text[done:start], new]
            done = end
        return "".join([*parts, text[done:]]).encode(self.source.encoding, "replace")
