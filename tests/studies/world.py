"""A small model in both languages, and an oracle that shares nothing with the studies' code.

The oracle writes a candidate into the model's text, as a modeller would, and makes a plain run.
"""

from dataclasses import dataclass, field
from pathlib import Path

import dynopt

LENGTH, PERIOD = 6, 2
OWN = {"G": 0.4, "U": 1.0, "TAU": 4.0, "LAG": 2.0, "X": 5.0, "T1": 0.0, "T2": 1.0, "T3": 0.5}
# For each variable, its own equation and then those for ALT cards, in DYNAMO and in Vensim.
EQUATIONS = {
    "SEEN": [
        ("SEEN.K=SMOOTH(X.K,LAG)", "SEEN = SMOOTHI(X, LAG, 2)"),
        ("SEEN.K=DLINF3(X.K+1,2*LAG)", "SEEN = SMOOTH3I(X + 1, 2*LAG, 2)"),
        ("SEEN.K=X.K", "SEEN = X"),
    ],
    "Y": [
        ("Y.K=Y.J+DT*(X.J-Y.J)/3", "Y = INTEG((X - Y)/3, 0)"),
        ("Y.K=Y.J+DT*(2*X.J-Y.J)/5", "Y = INTEG((2*X - Y)/5, 0)"),
    ],
}
INFLOWS = [
    "U+G*(GOAL-{SEEN})+{EFF}",
    "MAX(0,U*{EFF}+G*(GOAL-{Y}))+{SEEN}/9",
    "U+G*{SEEN}*(1-{X}/GOAL)+{EFF}",
]


@dataclass
class World:
    vensim: bool
    integration: str
    inflow: str
    goal: float
    noisy: bool
    runs: dict = field(default_factory=dict)

    @property
    def suffix(self):
        return ".mdl" if self.vensim else ".dyn"

    def text(self, values, length=LENGTH):
        """A value may be a list, one for each period; SEEN and Y choose their equations."""
        values = OWN | dict.fromkeys(EQUATIONS, 0) | values
        chosen = {name: forms[int(values[name])][self.vensim] for name, forms in EQUATIONS.items()}
        write = self._as_vensim if self.vensim else self._as_dynamo
        return write(values, chosen, length)

    def run(self, values, length=LENGTH):
        key = repr((values, length))
        if key not in self.runs:
            Path(f"oracle{self.suffix}").write_text(self.text(values, length))
            model = dynopt.load(f"oracle{self.suffix}", integration=self.integration)
            self.runs[key] = model.run(every=0.5)
        return self.runs[key]

    def _as_dynamo(self, values, chosen, length):
        def constant(name):
            if isinstance(values[name], list):
                return f"A {name}.K={_stepped(values[name])}"
            return f"C {name}={values[name]!r}"

        inflow = self.inflow.format(**{name: f"{name}.K" for name in ("X", "Y", "SEEN", "EFF")})
        return f"""
A LUCK.K={"NOISE()" if self.noisy else 0}
L X.K=X.J+DT*(IN.JK-OUT.JK)
N X={values["X"]!r}
R IN.KL={inflow}+LUCK.K
R OUT.KL=X.K/TAU
A {chosen["SEEN"]}
N SEEN=2
L {chosen["Y"]}
N Y=0
A EFF.K=TABHL(T,X.K,0,20,10)
T T={values["T1"]!r}/{values["T2"]!r}/{values["T3"]!r}
A MISS.K=(X.K-GOAL)**2+IN.KL**2/2+(Y.K-GOAL)**2/4
L COST.K=COST.J+DT*MISS.J
N COST=0
C GOAL={self.goal}
{constant("G")}
{constant("U")}
C TAU={values["TAU"]!r},LAG={values["LAG"]!r}
SPEC DT=.5/LENGTH={length}
"""

    def _as_vensim(self, values, chosen, length):
        def constant(name):
            value = values[name]
            return f"{name} = {_stepped(value) if isinstance(value, list) else repr(value)}"

        inflow = self.inflow.format(**{name: name for name in ("X", "Y", "SEEN", "EFF")})
        equations = [
            f"LUCK = {'RANDOM UNIFORM(-0.5, 0.5, 0)' if self.noisy else '0*Time'}",
            f"X = INTEG(IN - OUT, {values['X']!r})",
            f"IN = {inflow} + LUCK",
            "OUT = X/TAU",
            *chosen.values(),
            "EFF = T(X)",
            f"T((0,{values['T1']!r}),(10,{values['T2']!r}),(20,{values['T3']!r}))",
            "MISS = (X - GOAL)^2 + IN^2/2 + (Y - GOAL)^2/4",
            "COST = INTEG(MISS, 0)",
            f"GOAL = {self.goal}",
            *map(constant, ("G", "U", "TAU", "LAG")),
            "INITIAL TIME = 0",
            f"FINAL TIME = {length}",
            "TIME STEP = 0.5",
            "SAVEPER = TIME STEP",
        ]
        return "".join(f"{equation} ~~|\n" for equation in equations)


def _stepped(values):
    rises = (
        f"STEP({after - before!r},{PERIOD * number})"
        for number, (before, after) in enumerate(zip([0, *values], values, strict=False))
    )
    return "+".join(rises)


def from_result(parameters):
    """A result's parameters, under the names that `World.text` takes."""
    values = {}
    for name, value in parameters.items():
        if "@" in name:
            values.setdefault(name.partition("@")[0], []).append(value)
        else:
            values[name.removeprefix("ALT ").replace("[", "").rstrip("]")] = value
    return values
