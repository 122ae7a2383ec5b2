"""Turns a Vensim model into a system."""

import math
from dataclasses import replace
from pathlib import Path

from dynopt.diagnostics.problems import ModelError, Problems, counted
from dynopt.diagnostics.source import Span
from dynopt.diagnostics.spelling import canonical
from dynopt.ir.clock import Clock
from dynopt.ir.graph import Node, State, Variable, held, known_value, literal
from dynopt.ir.link import link
from dynopt.ir.program import reach, start_values
from dynopt.ir.system import System, terms_in
from dynopt.languages.vensim.lower.declarations import Declarations, Entry
from dynopt.languages.vensim.lower.expressions import (
    Expressions,
    Frame,
    Scope,
    curve_from,
    is_lookup,
)
from dynopt.languages.vensim.lower.subscripts import Subscripts, names, texts
from dynopt.languages.vensim.read import cells
from dynopt.lowering.choices import Chooser
from dynopt.lowering.curves import Curve
from dynopt.syntax.tree import (
    Call,
    Equation,
    Expression,
    Listing,
    Name,
    Number,
    Numbers,
    Operation,
    Points,
    Text,
    plain_number,
    walk,
)

_FROM_FILE = {
    f"get {how} {what}": what
    for how in ("xls", "direct")
    for what in ("constants", "data", "lookups")
}


def lower_vensim(listing: Listing) -> System:
    system = System(Problems(listing.problems))
    system.seed_setting = system.add_input(0, None).data
    books = cells.Workbooks(Path(listing.source.path).parent, listing.tags)
    subscripts = Subscripts(listing.dimensions, books, system.problems)
    system.subscripts = {key: set(labels) for key, labels in subscripts.ranges.items()}
    _Lowering(listing, Declarations(listing.equations, subscripts, system), books).run()
    system.ingredients = books.ingredients
    return system


class _Lowering:
    def __init__(self, listing: Listing, declared: Declarations, books: cells.Workbooks) -> None:
        self.listing, self.declared, self.books = listing, declared, books
        self.system, self.problems = declared.system, declared.system.problems
        self.expressions = Expressions(declared, listing.macros, self._define, self._curve)
        self.blocks: dict[Call, list[float]] = {}
        self.unfilled: list[Variable] = []
        self.computing: set[Variable] = set()

    def run(self) -> None:
        self._set_clock()
        for change in self.listing.changes:
            if change.kind == "lookup":
                with self.problems.collecting():
                    for element, _ in self.declared.subscripts.elements(
                        names(change.target.subscripts)
                    ):
                        entry = self.declared.entry(change.target, element)
                        if not is_lookup(entry):
                            raise ModelError.about(
                                f"{change.target.text} is not a lookup.", change.span
                            )
                        entry.equation = change
        with self.problems.collecting():
            for entries in self.declared.entries.values():
                for entry in entries.values():
                    self._define(entry, self.expressions.model)
        for entry in self.declared.entries.get("initial time", {}).values():
            if entry.variable.kind == "auxiliary":  # Time is still 0 when this is first computed
                scope = Scope(self.expressions.model, entry, {}, time=0)
                entry.variable.start = self.expressions.lower(entry.equation.value, scope)
        for choice in self.listing.choices:
            for entry in self.declared.entries.get(choice.own.target.key, {}).values():
                if entry.equation is choice.own:
                    self._choose(entry, Chooser(self.system, choice))
        self._build_deferred()
        self._report_missing_data()

    def _set_clock(self) -> None:
        start, dt, final = map(self._control, ("INITIAL TIME", "TIME STEP", "FINAL TIME"))
        self.system.clock = clock = Clock(start, dt, final, self._has_steady_step())
        if "time" not in self.system.arrays:
            time = self.system.declare(Variable("Time", "level", None))
            time.value, time.listed = clock.time, False
        if self.declared.entries.get("saveper"):
            self.system.periods["save"] = self.system.arrays["saveper"][0]

    def _control(self, name: str) -> Node:
        if self.declared.entries.get(key := name.lower()):
            return self.system.arrays[key][0]
        if key not in self.system.unreadable:
            self.problems.error(f"The model has no {name}.", Span(self.listing.source, 0, 1))
            self.system.unreadable.add(key)
        return literal(1)

    def _has_steady_step(self) -> bool:
        """Whether TIME STEP comes of arithmetic on constants alone."""
        entries = self.declared.entries

        def parts(key: str) -> list[Expression]:
            equations = {entry.equation for entry in entries.get(key, {}).values()}
            equations |= {other for other in self.listing.alternatives if other.target.key == key}
            return [part for equation in equations for part in walk(equation.value)]

        keys = reach(["time step"], lambda key: [name.key for name in names(parts(key))])
        return all(
            entries.get(key) and not any(isinstance(part, Call | Text) for part in parts(key))
            for key in keys
        )

    def _define(self, entry: Entry, frame: Frame) -> None:
        equation, variable = entry.equation, entry.variable
        if equation.generated:
            return
        try:
            curve, number = self._curve(entry, frame), self._number(entry)
        except ModelError as error:
            self.problems.record(error)
            return
        clock = self.system.clock
        if curve and is_lookup(entry):
            return
        if curve:
            variable.kind = "data"
            variable.value = held(curve.as_data(clock.grid, clock.dt))
        elif number and (equation.kind == "unchangeable" or frame.declared.private):
            variable.kind, variable.value = "constant", literal(number.value)
        elif number:
            span = None if isinstance(equation.value, Call) else number.span
            variable.kind, variable.value = (
                "constant",
                self.system.add_input(number.value, span, variable),
            )
        else:
            variable.value = self.expressions.lower(
                equation.value, Scope(frame, entry, entry.binding)
            )
            if variable.value.op == "state":
                self._as_level(entry, frame)
            elif all(isinstance(part, Number | Operation) for part in walk(equation.value)):
                self._as_constant(variable, known_value(variable.value), frame)

    def _choose(self, entry: Entry, chooser: Chooser) -> None:
        def lower(equation: Equation, owner: Variable) -> Node:
            other = replace(entry, variable=owner, equation=equation)
            with self.problems.collecting():
                if number := self._number(other):
                    return literal(number.value)
            scope = Scope(self.expressions.model, other, entry.binding)
            return self.expressions.lower(equation.value, scope)

        variable, own = entry.variable, entry.variable.value
        roots = [own.start, own.next] if isinstance(own, State) else [own]
        others = chooser.lowered(variable, roots, lower)
        levels = [level for level in (own, *others) if isinstance(level, State)]
        if len(levels) > len(others) and all(map(_is_integ, (entry.equation, *chooser.others))):
            # One stock, so that what it holds carries over when a plan changes the equation.
            stock, *rest = levels
            own_rate, *rates = (level.rate for level in levels if level.rate)
            variable.value = State(chooser.between(stock.start, [s.start for s in rest]), variable)
            self.system.clock.integrate(variable.value, chooser.between(own_rate, rates))
        else:
            variable.value, variable.start = chooser.between(own, others), None
            if variable.kind == "constant":
                variable.kind = "auxiliary"

    def _as_constant(self, variable: Variable, value: float | None, frame: Frame) -> None:
        """Such as 1/3. It can be set, but the file has no one number to hold a new value."""
        if value is not None and math.isfinite(value) and not frame.declared.private:
            variable.kind, variable.value = "constant", self.system.add_input(value, None, variable)

    def _as_level(self, entry: Entry, frame: Frame) -> None:
        match entry.equation.value:
            case Call(Name(key="integ"), (_, start)):
                entry.variable.kind = "level"
                if (number := plain_number(start)) and not frame.declared.private:
                    node = self.system.add_input(number.value, number.span, entry.variable)
                    entry.variable.value.start = node  # type: ignore[attr-defined]

    def _number(self, entry: Entry) -> Number | None:
        value, size = entry.equation.value, math.prod(entry.shape)
        if isinstance(value, Numbers):
            if len(value.items) != size:
                message = f"There are {len(value.items)} numbers for {counted(size, 'element')}."
                raise ModelError.about(message, value.span)
            return value.items[entry.place]
        if isinstance(value, Call) and _FROM_FILE.get(value.function.key) == "constants":
            if value not in self.blocks:
                file, tab, cell = texts(value, 3)
                sheet, columns = self.books.sheet(file, tab, value.span), (1, *entry.shape)[-1]
                self.blocks[value] = cells.constants(
                    sheet, cell, size // columns, columns, value.span
                )
            return Number(self.blocks[value][entry.place], value.span)
        return plain_number(value)

    def _curve(self, entry: Entry, frame: Frame) -> Curve | None:
        """Of a lookup or a data variable, made when it is first needed."""
        if entry.curve is None and entry.variable not in self.computing:
            self.computing.add(entry.variable)
            curve = self._read_curve(entry, frame)
            entry.curve = curve and replace(curve, mode=entry.equation.mode)
        elif entry.curve is None and is_lookup(entry):
            raise ModelError([])  # it failed before, and that has been reported
        return entry.curve

    def _read_curve(self, entry: Entry, frame: Frame) -> Curve | None:
        value, variable = entry.equation.value, entry.variable
        if is_lookup(entry):
            variable.kind, variable.listed = "table", False
        if isinstance(value, Points):
            return curve_from(value, self._points(variable, value, frame))
        if isinstance(value, Call) and _FROM_FILE.get(value.function.key) in ("data", "lookups"):
            file, tab, axis, first = texts(value, 4)
            found = cells.series(
                self.books.sheet(file, tab, value.span), axis, first, entry.place, value.span
            )
            if not found.times:
                self.problems.warn(
                    f"{file} has no values for {variable.name}, so it is :NA:.", value.span
                )
            self.system.data[variable] = found
            return Curve.fixed(found.times, found.values)
        if is_lookup(entry):
            raise ModelError.about("A lookup needs points, or GET XLS LOOKUPS.", value.span)
        if entry.equation.kind != "data":
            return None
        return self._loaded(variable) if isinstance(value, Text) else self._computed(entry, frame)

    def _points(self, table: Variable, points: Points, frame: Frame) -> list[Node]:
        """Each y is a constant of its own, named like table[3], so that it can be set and
        varied."""
        if frame.declared.private:
            return [literal(y.value) for y in points.ys]
        array = self.system.arrays[canonical(table.base)]
        self.system.grow(2 * len(points.ys), points.span)
        array.remove(table)
        nodes = []
        for number, (x, y) in enumerate(zip(points.xs, points.ys, strict=True), start=1):
            point = Variable(table.base, "table", table.span, (*table.labels, str(number)))
            point.listed, point.value = False, self.system.add_input(y.value, y.span, point)
            self.system.abscissas[point.value.data] = x.value
            array.append(point)
            nodes.append(point.value)
        return nodes

    def _loaded(self, variable: Variable) -> Curve:
        for file in self.listing.data:
            if file.key_of(variable.name) and (found := file.series(variable.name)).times:
                self.system.loaded.add((file.path, file.key_of(variable.name) or ""))
                return Curve.fixed(found.times, found.values)
        self.unfilled.append(variable)
        return Curve.fixed([], [])

    def _computed(self, entry: Entry, frame: Frame) -> Curve | None:
        """A data equation is computed at the times of the data that it reads."""
        scope = Scope(frame, entry, entry.binding)
        outer, self.expressions.read = self.expressions.read, set()
        self.expressions.lower(entry.equation.value, scope)
        read, self.expressions.read = self.expressions.read, outer | self.expressions.read
        times: set[float] = set()
        for variable in read:
            assert isinstance(variable, Variable)
            source = frame.declared.entries.get(canonical(variable.base), {}).get(
                tuple(map(canonical, variable.labels))
            )
            if (
                source
                and not is_lookup(source)
                and (curve := self._curve(source, frame))
                and not curve.empty
            ):
                times.update(curve.xs)
        self.system.grow(len(times) * terms_in(entry.equation.value), entry.equation.span)
        values = [
            self.expressions.lower(entry.equation.value, replace(scope, time=t))
            for t in sorted(times)
        ]
        return Curve(sorted(times), values) if times else None

    def _build_deferred(self) -> None:
        deferred = self.expressions.deferred
        if deferred and not self.problems.of("error"):
            with self.problems.collecting():
                program = link(self.system, [value for _, value, _ in deferred])
                slots = start_values(program, self.system.values_with(self.listing.changes))
                for (placeholder, _, build), slot in zip(deferred, program.outputs, strict=True):
                    with self.problems.collecting():
                        placeholder.args = (build(slots[slot]),)

    def _report_missing_data(self) -> None:
        for variable in self.unfilled:
            if variable in self.expressions.read and not self.listing.data:
                self.problems.error(
                    f"{variable.base} is data. Give its file with --data.", variable.span
                )
            else:
                self.problems.warn(
                    f"There is no data for {variable.name}, so it is :NA:.", variable.span
                )


def _is_integ(equation: Equation) -> bool:
    return isinstance(equation.value, Call) and equation.value.function.key == "integ"
