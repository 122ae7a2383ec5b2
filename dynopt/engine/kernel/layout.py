"""Where a block of candidates keeps its values in working memory, counted in vectors."""

from dataclasses import dataclass

from dynopt.ir.passes.hoist_shared import Split

HEADER = ("parameters", "outputs", "series", "scratch", "fixed")  # the sizes that a kernel is told


@dataclass(frozen=True)
class Layout:
    """Parameters come first, then outputs, then rows, then one vector a step for each history."""

    width: int  # candidates in a block
    parameters: int
    outputs: int
    series: int
    rows: dict[int, int]  # slot -> place
    histories: dict[int, int]  # slot -> its number
    scratch: int  # where a routine puts its results, and then one lane's arguments
    fixed: int  # the size without histories

    @classmethod
    def of(cls, split: Split, width: int) -> "Layout":
        place = split.parameters + len(split.lanes.outputs)
        rows: dict[int, int] = {}
        histories: dict[int, int] = {}
        for slot, (op, args, _) in enumerate(split.lanes.code):
            if op == "row":
                rows[slot], place = place, place + len(args)
            elif op == "history":
                histories[slot] = len(histories)
        sizes = split.parameters, len(split.lanes.outputs), len(split.series.outputs)
        longest = max((len(split.lanes.code[slot].args) for slot in rows), default=0)
        return cls(width, *sizes, rows, histories, place, place + 2 + longest // width)

    def doubles(self, steps: int) -> int:
        return (self.fixed + len(self.histories) * (steps + 1)) * self.width
