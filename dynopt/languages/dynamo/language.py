from dynopt.languages.dynamo.advice.unused import lint
from dynopt.languages.dynamo.best_copy import DynamoCopy
from dynopt.languages.dynamo.functions import FUNCTIONS
from dynopt.languages.dynamo.lower.system import lower_dynamo
from dynopt.languages.dynamo.read.listing import read_alternative, read_dynamo
from dynopt.languages.language import Language

_STEPWISE = {"noise", "normrn", "poisson", "pulse", "shiftl", "shiftc", "boxlin", "boxcyc"}

DYNAMO = Language(
    name="DYNAMO",
    suffixes=(".dyn",),
    read=read_dynamo,
    read_alternative=read_alternative,
    lower=lower_dynamo,
    functions=FUNCTIONS,
    clock_names=("time", "dt"),
    counts_steps=_STEPWISE.__contains__,
    lint=lint,
    editor=DynamoCopy,
)
