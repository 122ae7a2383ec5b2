"""Scores dynopt on a checkout of github.com/SDXorg/test-models.

    python benchmarks/conformance.py PATH

Every .mdl file with a result file beside it is run. A value passes within 1e-4 of itself plus 1e-5
of its series' peak; the results were saved with six digits, many in single precision.
"""

import sys
from pathlib import Path

from dynopt import ModelError
from dynopt.datafiles.series import DataFile
from dynopt.model.document import Inputs
from dynopt.model.project import Project
from dynopt.model.verification import verify


def fault(model, reference):
    data = list(model.parent.glob("data*.tab"))
    try:
        case = Project(Inputs(model, data=data)).case()
        case.problems.raise_errors()
        comparisons, _ = verify(case, case.system.values, DataFile(reference), 1e-4, 0)
    except ModelError as error:
        return error.problems[0].message
    worst = [comparison for comparison in comparisons if comparison.first]
    return worst and f"{worst[0].name}: {worst[0].first}"


def main(checkout):
    passed = total = 0
    for model in sorted(path for path in checkout.rglob("*") if path.suffix.lower() == ".mdl"):
        results = [p for p in model.parent.glob("output*") if p.suffix in (".tab", ".csv")]
        # Vensim's own results, where other tools' lie beside them.
        results.sort(key=lambda path: (path.suffix != ".tab", "vensim" not in path.name, path.name))
        if results:
            total += 1
            if why := fault(model, results[0]):
                print(f"{model.relative_to(checkout)}: {why}")
            else:
                passed += 1
    print(f"{passed} of {total} models agree with their results")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
