"""A user's text file, decoded, and positions in it."""

import codecs
import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from dynopt.diagnostics.offsets import chained

_LINE_END = re.compile(r"\r*\n|[\r\x85\u2028\u2029]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)

# One character for one, so that positions still point into the file as it was saved.
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
    | dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u202f\u3000\f\v", " ")
    | dict.fromkeys("\u00d7\u2217\u2219\u22c5\u2715\u2716\u2a2f", "*")
    | dict.fromkeys("\u00f7\u2044\u2215", "/")
    | dict.fromkeys("\u201c\u201d\u201e", '"')
    | {chr(wide): chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)}
)


@dataclass(frozen=True, eq=False)
class Source:
    """The text keeps its line ends and byte-order mark, so a copy can be written back intact."""

    path: str
    text: str
    encoding: str = "utf-8"

    @cached_property
    def line_starts(self) -> list[int]:
        return [0, *(end.end() for end in _LINE_END.finditer(self.text))]

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line with its offset, up to the Ctrl-Z that closes a DOS file."""
        text = self.text.partition("\x1a")[0]
        start = 0
        for end in _LINE_END.finditer(text):
            yield start, text[start : end.start()]
            start = end.end()
        yield start, text[start:]


# Spans and excerpts never change. They are not frozen, as that triples the cost of making one.
@dataclass(unsafe_hash=True, slots=True)
class Span:
    source: Source
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def line(self) -> int:
        return bisect_right(self.source.line_starts, self.start)

    @property
    def column(self) -> int:
        return self.start - self.source.line_starts[self.line - 1] + 1

    @property
    def line_text(self) -> str:
        first = self.source.line_starts[self.line - 1]
        end = _LINE_END.search(self.source.text, first)
        return self.source.text[first : end.start() if end else None]

    def through(self, last: "Span") -> "Span":
        return Span(self.source, self.start, last.end)


@dataclass(slots=True)
class Excerpt:
    """Text gathered from a source, such as a card and its continuations, less their comments."""

    source: Source
    text: str
    offsets: Sequence[int]

    @classmethod
    def at(cls, source: Source, start: int, text: str) -> "Excerpt":
        return cls(source, text, range(start, start + len(text)))

    def span(self, start: int = 0, end: int | None = None) -> Span:
        offsets, size = self.offsets, len(self.offsets)
        if not size:
            return Span(self.source, 0, 0)
        if start >= size:
            return Span(self.source, offsets[-1] + 1, offsets[-1] + 2)
        if end is None or end > size:
            end = size
        return Span(self.source, offsets[start], offsets[end - 1 if end > start else start] + 1)

    def __getitem__(self, part: slice) -> "Excerpt":
        return Excerpt(self.source, self.text[part], self.offsets[part])

    def strip(self) -> "Excerpt":
        return self[len(self.text) - len(self.text.lstrip()) : len(self.text.rstrip())]

    def cut(self, stretches: Iterable[tuple[int, int]]) -> "Excerpt":
        """Without these stretches, which must be in order."""
        kept, position = [], 0
        for start, end in stretches:
            kept.append(slice(position, start))
            position = end
        if not kept:
            return self
        kept.append(slice(position, len(self.text)))
        text = "".join([self.text[part] for part in kept])
        return Excerpt(self.source, text, chained([self.offsets[part] for part in kept]))

    def without(self, characters: str) -> "Excerpt":
        return self.cut(found.span() for found in re.finditer(f"[{characters}]", self.text))


def joined(parts: list[Excerpt]) -> Excerpt:
    offsets = chained(part.offsets for part in parts)
    return Excerpt(parts[0].source, "".join(part.text for part in parts), offsets)


def is_plain(text: str) -> bool:
    """A quick test that `plain` has nothing to do."""
    return text.isascii() and "\f" not in text and "\v" not in text


def plain(text: str) -> str:
    """Undo what word processors and PDF files do to signs, blanks and quotes."""
    return text if is_plain(text) else text.translate(_TYPOGRAPHY)


def decode(data: bytes) -> tuple[str, str]:
    """The text and its encoding. Raises UnicodeDecodeError if a marked encoding is broken."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding), encoding
    if data[1:200:2].count(0) > len(data[:200]) // 4:
        return data.decode("utf-16-le"), "utf-16-le"
    if data[0:200:2].count(0) > len(data[:200]) // 4:
        return data.decode("utf-16-be"), "utf-16-be"
    for encoding in ("utf-8", "cp1252"):
        try:
            return data.decode(encoding), encoding
        except UnicodeDecodeError:
            continue
    # Latin-1 reads 0x85 as a line end; in the code pages that get here it is a letter.
    return data.decode("cp437"), "cp437"
