"""What the app holds in memory: the data that were opened, and each set of choices about them.

A `Study` never changes. A new choice makes a new one, with an address of its own, so that going
back, reloading and a second tab all find what they left. Addresses hold none of the user's text,
since browsers store them.
"""

import hashlib
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeAlias

from pycrr.app.jobs import Jobs
from pycrr.data.upload import Upload
from pycrr.errors import LimitError

MOST_HELD = 2_000_000_000  # bytes, of all the open files together

Flags: TypeAlias = Mapping[str, tuple[str, ...]]  # by name, the text of each use; none for a switch


@dataclass(frozen=True, eq=False)
class Material:
    """The files of a study. They are `made` here if the user has no copy of them.

    `loaded` keeps the last few readings of them, and `fits` the results of their comparisons.
    """

    title: str
    uploads: tuple[Upload, ...] = ()
    about: str = ""
    made: bool = False
    key: str = field(default_factory=lambda: secrets.token_hex(8))
    loaded: dict[str, Any] = field(default_factory=dict)
    fits: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Study:
    """Some data and the choices made about them.

    Attributes
    ----------
    kind
        One of the kinds of data that the table of estimators names, or "plan".
    flags, method
        Those that apply to the whole study, and those of the one method that is open.
    roles
        The roles last chosen for columns, to show again if the data cannot be read with them.
    attached
        The files of the method's options, by flag.
    """

    material: Material
    kind: str = "lists"
    flags: Flags = field(default_factory=dict)
    method: Flags = field(default_factory=dict)
    roles: Mapping[str, str] = field(default_factory=dict)
    attached: Mapping[str, Upload] = field(default_factory=dict)

    @cached_property
    def key(self) -> str:
        parts = (
            self.flags,
            self.method,
            self.roles,
            {k: hash(x) for k, x in self.attached.items()},
        )
        text = repr((self.material.key, self.kind, [sorted(part.items()) for part in parts]))
        return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:16]

    @property
    def files(self) -> tuple[Upload, ...]:
        return () if "totals" in self.flags else self.material.uploads

    def with_flags(self, changes: Mapping[str, tuple[str, ...] | None]) -> Self:
        """None takes a flag away."""
        flags = {**self.flags, **changes}
        return replace(self, flags={name: x for name, x in flags.items() if x is not None})

    def with_method(self, method: Flags) -> Self:
        return replace(self, method=method, attached={})


@dataclass
class Workspace:
    """Every study by its key, and each material's `first` and `latest` one.

    `drafts` has what was typed in each form, and `refusals` the message for each form that has
    just been refused.
    """

    studies: dict[str, Study] = field(default_factory=dict)
    first: dict[str, Study] = field(default_factory=dict)
    latest: dict[str, Study] = field(default_factory=dict)
    drafts: dict[str, list[tuple[str, str]]] = field(default_factory=dict)
    refusals: dict[str, str] = field(default_factory=dict)
    jobs: Jobs = field(default_factory=Jobs)

    def open(self, study: Study) -> Study:
        """Take in new data, if there is room."""
        held = [own.material for own in (*self.latest.values(), study)]
        if sum(len(file.content) for own in held for file in own.uploads) > MOST_HELD:
            raise LimitError(
                f"The app holds up to {MOST_HELD / 1e9:g} GB of files at once. Close one of the "
                "open studies, and try again."
            )
        self.first[study.material.key] = self.latest[study.material.key] = study
        return self.keep(study)

    def keep(self, study: Study) -> Study:
        return self.studies.setdefault(study.key, study)

    def close(self, material: Material) -> None:
        """Forget the data, and all that was chosen, typed or computed with them."""
        self.first.pop(material.key, None)
        self.latest.pop(material.key, None)
        self.jobs.drop(owner=material.key)
        self.drafts.clear()
        self.refusals.clear()
        for key, study in list(self.studies.items()):
            if study.material is material:
                del self.studies[key]
