"""What was run. The checkpoint, result.json and the report all take it from here."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from dynopt.datafiles.reading import Ingredient
from dynopt.model.document import Document
from dynopt.studies.definition.study import Study
from dynopt.version import __version__


@dataclass(frozen=True)
class Record:
    ingredients: list[Ingredient]  # in the order of reading
    options: dict[str, Any]  # all else that decides the result

    @classmethod
    def of(cls, document: Document, study: Study, **asked: Any) -> "Record":
        """`asked` holds the command and the options that are its own."""
        options = {
            "study": study.name,
            "run": study.run,
            "set": study.changes,
            "integration": study.case.listing.integration,
            **asdict(study.options),
            **asked,
        }
        return cls(list(dict.fromkeys(document.ingredients + study.system.ingredients)), options)

    def to_json(self) -> dict[str, Any]:
        files = [{**asdict(file), "path": str(file.path)} for file in self.ingredients]
        return {"dynopt": __version__, "files": files, "options": self.options}

    def contents(self) -> list[tuple[str, str]]:
        """The files without their paths, since a study may be moved to another folder."""
        return [(file.role, file.sha256) for file in self.ingredients]

    def other_files(self, saved: Mapping[str, Any]) -> Iterator[str]:
        """Says how the files differ from those in a saved record."""
        theirs = {(file["role"], file["sha256"]): file["path"] for file in saved["files"]}
        ours = {(file.role, file.sha256): str(file.path) for file in self.ingredients}
        lost = [(key[0], path) for key, path in theirs.items() if key not in ours]
        new = [(key[0], path) for key, path in ours.items() if key not in theirs]
        for role, path in lost:
            if successor := next((file for file in new if file[0] == role), None):
                new.remove(successor)
                yield f"{successor[1]} is not as it was"
            else:
                yield f"{path} is no longer given"
        yield from (f"{path} was not given then" for _, path in new)
        if not lost and not new and list(theirs) != list(ours):
            yield "the files are in another order"
