"""Material delays, and the discrete delays that change only once a step."""

from collections.abc import Callable

from dynopt import limits
from dynopt.arrays import Array
from dynopt.ir.graph import (
    Node,
    equal,
    floor,
    held,
    initial,
    literal,
    maximum,
    minimum,
    nearest,
    pick,
    select,
    spread,
    starting_as,
    total,
)
from dynopt.ir.system import CALL_TERMS
from dynopt.languages.vensim.functions.library import FUNCTIONS, Output, VensimSite
from dynopt.lowering.builtins import Site


@FUNCTIONS.add("DELAY1", units="a t -> a")
def delay1(site: Site, input_: Node, time: Node) -> Node:
    """First-order material delay, which starts in equilibrium with its input."""
    return site.delayed(input_, time, input_, 1)[0]


@FUNCTIONS.add("DELAY1I", units="a t a -> a")
def delay1i(site: Site, input_: Node, time: Node, initial_value: Node) -> Node:
    """DELAY1 from an initial value."""
    return site.delayed(input_, time, initial_value, 1)[0]


@FUNCTIONS.add("DELAY3", units="a t -> a")
def delay3(site: Site, input_: Node, time: Node) -> Node:
    """Third-order material delay."""
    return site.delayed(input_, time, input_, 3)[0]


@FUNCTIONS.add("DELAY3I", units="a t a -> a")
def delay3i(site: Site, input_: Node, time: Node, initial_value: Node) -> Node:
    """DELAY3 from an initial value."""
    return site.delayed(input_, time, initial_value, 3)[0]


@FUNCTIONS.add("DELAYP", units="a t -> a")
def delayp(site: Site, input_: Node, time: Node, pipeline: Output) -> Node:
    """DELAY3 that also defines the name after its colon, as the amount in transit."""
    outflow, stocks = site.delayed(input_, time, input_, 3)
    pipeline.value = total(stocks)
    return outflow


def _of_order(
    site: VensimSite, time: Node, order: Node, stages: Callable[[int, Node], list[Node]]
) -> Node:
    """As in Vensim, the order is lowered until a stage lasts at least one step."""
    asked = initial(floor(order))
    fitting = initial(maximum(floor(time / site.clock.dt + 1e-9), 1))
    used = minimum(asked, fitting)

    def lowered(_: float, asked: float, used: float) -> str:
        return f"The delay time is too short for order {asked:g}, so order {used:g} is used."

    def raised(time: float, built: float) -> str:
        return f"At time {time:g}: to raise this order above {built:g}, edit the model."

    def build(counts: Array) -> Node:
        if not ((counts >= 1) & (counts <= limits.DELAY_ORDER)).all():
            raise site.refuse(f"The order must be from 1 to the limit of {limits.DELAY_ORDER:,}.")
        most, built = int(counts.max()), literal(counts if site.shape else counts.item())
        site.grow(CALL_TERMS * most)
        site.system.orders.append((spread(asked, site.shape), counts.ravel(), site.call.span))
        site.check("error", ~(used <= built), raised, built)
        return pick(stages(most, used), used - 1)

    site.check("warning", used < asked, lowered, asked, used)
    return site.later(asked, build)


@FUNCTIONS.add("DELAY N", units="a t a 1 -> a")
def delay_n(site: VensimSite, input_: Node, time: Node, initial_value: Node, order: Node) -> Node:
    """Material delay of that order. Its output follows the delay time of earlier steps."""

    def stages(count: int, used: Node) -> list[Node]:
        flow, stage_time = input_, time / used
        last_time = site.previous(stage_time, stage_time)
        outputs = []
        for _ in range(count):
            stock = site.stock(initial_value * stage_time)
            stock.next = stock + site.clock.dt * (flow - stock / stage_time)
            outputs.append(starting_as(initial_value, stock / last_time))
            flow, stage_time = stock / stage_time, site.previous(stage_time, stage_time)
        return outputs

    return starting_as(initial_value, _of_order(site, time, order, stages))


@FUNCTIONS.add("SMOOTH N", units="a t a 1 -> a")
def smooth_n(site: VensimSite, input_: Node, time: Node, initial_value: Node, order: Node) -> Node:
    """So many smooths in series."""

    def stages(count: int, used: Node) -> list[Node]:
        values = [input_]
        for _ in range(count):
            values.append(stage := site.stock(initial_value))
            stage.next = stage + site.clock.dt * (values[-2] - stage) / (time / used)
        return values[1:]

    return starting_as(initial_value, _of_order(site, time, order, stages))


def _steps(site: Site, time: Node) -> Node:
    return maximum(nearest(time / site.clock.dt), 1)


def _ago(site: Site, value: Node, steps: Node, before: Node) -> Node:
    past = Node("recall", site.history(value), steps)
    return starting_as(before, held(select(site.clock.step >= steps, past, initial(before))))


@FUNCTIONS.add("DELAY FIXED", units="a t a -> a")
def delay_fixed(site: VensimSite, input_: Node, time: Node, initial_value: Node) -> Node:
    """The input as it was that long ago, to the nearest step and at least one. Only the time's
    start value counts."""
    dt = site.clock.dt
    site.require(equal(dt, initial(dt)), "DELAY FIXED cannot follow a change of TIME STEP.")
    return _ago(site, input_, initial(_steps(site, time)), initial_value)


def _arrivals(site: Site, time: Node, combine: str) -> Callable[[Node], Node]:
    """Combines the past values of a node over those steps whose delay ends in this one."""
    steps = _steps(site, time)
    longest = site.memory(0)
    longest.next = maximum(longest, steps)
    delays = site.history(steps)
    return lambda value: Node(combine, site.history(value), delays, longest)


@FUNCTIONS.add("DELAY MATERIAL", units="a t a a -> a")
def delay_material(
    site: Site, input_: Node, time: Node, initial_value: Node, missing: Node
) -> Node:
    """Each input comes out after the delay time that it entered with. Inputs that arrive together
    add up, and `missing` fills the steps in which none arrives."""
    arrived = _arrivals(site, time, "arrived_sum")
    early = site.clock.step < initial(_steps(site, time))
    outflow = arrived(input_) + select(early, initial(initial_value), 0)
    return starting_as(
        initial_value,
        held(select(early | arrived(literal(1)), outflow, site.previous(missing, missing))),
    )


@FUNCTIONS.add("DELAY INFORMATION", units="a t a -> a")
def delay_information(site: Site, input_: Node, time: Node, initial_value: Node) -> Node:
    """The newest input whose delay time, as it was on entry, has passed."""
    step = site.clock.step
    newest = site.memory(0)  # counts steps from 1, so that 0 means none
    newest.next = maximum(newest, _arrivals(site, time, "arrived_max")(step + 1))
    return _ago(site, input_, step + 1 - newest.next, initial_value)


@FUNCTIONS.add("DEPRECIATE STRAIGHTLINE", units="a t t a -> a")
def depreciate(
    site: VensimSite, stream: Node, time: Node, fiscal_period: Node, initial_value: Node
) -> Node:
    """Spreads each step's stream evenly over the time. The fiscal period must be one step or
    less, and the initial value 0."""
    plain = (fiscal_period <= site.clock.dt) & equal(initial_value, 0)
    site.require(
        plain, "dynopt needs a fiscal period of one step or less, and an initial value of 0."
    )
    steps = initial(_steps(site, time))
    spent = site.stock(0)
    spent.next = spent + stream
    return held((spent.next - _ago(site, spent.next, steps, literal(0))) / steps)
