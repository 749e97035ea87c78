"""Reading the proposed study for real, and amending it until it can be read."""

import tomllib
from pathlib import Path
from tempfile import TemporaryDirectory

from isophone.errors import InputError, Problem
from isophone.layers import LAYERS
from isophone.record import Record
from isophone.study import Study
from isophone.tasks.drafting.draft import Draft, Guess, Key
from isophone.tasks.drafting.page import study_text
from isophone.tasks.ingest import ingest
from isophone.tasks.ingest.files import file_label
from isophone.tasks.job import add_people_and_sources

BARRIER_HEIGHT_M = 3


class Trial:
    """The best draft of each layer is tried. One at fault is amended or, failing that, gives way to the next."""

    def __init__(self, folder: Path, about: dict[str, Guess], drafts: list[Draft]) -> None:
        self.folder, self.about = folder, about
        self.candidates = sorted(drafts, key=lambda draft: -draft.score)
        self.failed: dict[Draft, str] = {}

    @property
    def chosen(self) -> list[Draft]:
        best = {draft.layer.name: draft for draft in reversed(self.candidates) if draft not in self.failed}
        return [best[name] for name in LAYERS if name in best]

    def run(self) -> tuple[str, Record]:
        """The working CRS and the record of the first reading that succeeds."""
        while True:
            record = Record()
            try:
                return self._read(record), record
            except InputError as error:
                blamed = [(self._blame(problem), problem) for problem in error.problems]
            # A fault may come up several times; once is enough to amend it, and the next reading shows what is left.
            amended = {draft for draft, problem in blamed if _amend(draft, problem)}
            for draft, problem in blamed:
                if draft not in amended:
                    self.failed.setdefault(draft, f"as {draft.layer.name}: {_told(problem)} {problem.remedy}")

    def _study(self) -> Study:
        text = study_text(self.about, self.chosen, {}, {})
        return Study.model_validate(tomllib.loads(text), context={"folder": self.folder})

    def _read(self, record: Record, layers: list[str] | None = None) -> str:
        study = self._study()
        with TemporaryDirectory(prefix="isophone-") as scratch:
            dataset = ingest(study, Path(scratch), record, layers)
            if layers is None:
                add_people_and_sources(dataset, study, record)
            return dataset.crs

    def _blame(self, problem: Problem) -> Draft:
        """The draft whose file is named. Where several share the file, each is read alone to tell."""
        inputs = self._study().inputs

        def is_named(draft: Draft) -> bool:
            names = {found.path.name for found in (*draft.files, draft.table) if found}
            label = file_label(getattr(inputs, draft.layer.name))
            return problem.file == label or not names.isdisjoint(problem.file.split("/"))

        # A problem of the study itself, such as railways without a timetable, names the layer.
        suspects = (
            list(filter(is_named, self.chosen))
            or [draft for text in (problem.remedy, problem.cause) for draft in self.chosen if draft.layer.name in text][
                -1:
            ]
        )
        if not suspects:
            raise InputError(problem)
        suspects = [draft for draft in suspects if draft.layer.noun == problem.noun] or suspects
        for draft in suspects[:-1]:
            try:
                self._read(Record(), [draft.layer.name])
            except InputError as error:
                if problem in error.problems:
                    return draft
        return suspects[-1]


def _told(problem: Problem) -> str:
    if not problem.ids:
        return f"{problem.cause}."
    more = f" and {len(problem.ids) - 1:,} more" if len(problem.ids) > 1 else ""
    return f"{problem.cause}, at {problem.noun} {problem.ids[0]}{more}."


def _amend(draft: Draft, problem: Problem) -> bool:
    """Whether there was something left to try. Each amendment says in the study what the fault was."""
    cause, subject, why = problem.cause, problem.cause.split()[0], _told(problem)
    key: Key | None = None
    target, guess = draft.options, Guess("", f"not read, since {why}")
    if cause.startswith("duplicate id") or subject == "id":
        key, guess = ("columns", "id"), Guess("", f"rows are numbered, because of a {why}")
    elif draft.layer.name == "roads" and cause.startswith("it gives no traffic") and "its class" not in cause:
        target, key, guess = draft.settings, ("traffic", "default_road_class"), Guess("residential", why)
    elif "its class" in cause:
        key = ("columns", "road_class")
    elif draft.layer.name == "barriers" and cause == "it has no height":
        key, guess = ("constants", "height"), Guess(BARRIER_HEIGHT_M, why)
    elif cause.startswith("with Z read") and ("z",) in draft.options:
        was_altitude = draft.options["z",].value == "altitude" and " -" in cause
        key, guess = ("z",), Guess("height" if was_altitude else "ignore", why)
    elif "x and y swapped" in cause:
        key, guess = ("swap_axes",), Guess(True, why)
    elif subject in draft.layer.names and not draft.layer[subject].required:
        key = ("columns", subject)
    if key is None or (key in target and target[key].value == guess.value):
        return False
    target[key] = guess
    return True
