from dynopt.diagnostics.source import Excerpt
from dynopt.languages.language import Language
from dynopt.languages.vensim.functions import FUNCTIONS
from dynopt.languages.vensim.lower.system import lower_vensim
from dynopt.languages.vensim.read.equations import read_equation
from dynopt.languages.vensim.read.listing import read_vensim
from dynopt.languages.vensim.write.best_copy import VensimCopy
from dynopt.languages.vensim.write.mdl import as_vensim
from dynopt.syntax.tree import Equation, Listing


def _read_alternative(text: Excerpt, _: Listing) -> Equation | None:
    read = read_equation(text)
    return read if isinstance(read, Equation) else None


VENSIM = Language(
    name="Vensim",
    suffixes=(".mdl",),
    recognises=lambda text: text.lstrip("\ufeff").startswith("{UTF-8}"),
    read=read_vensim,
    read_alternative=_read_alternative,
    lower=lower_vensim,
    functions=FUNCTIONS,
    clock_names=("time", "time step", "initial time"),
    counts_steps=lambda function: function.startswith("random "),
    editor=VensimCopy,
    write=as_vensim,
    saves_integration=True,
    has_changes_files=True,
)
