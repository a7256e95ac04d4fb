"""The problem files of BNVerify, the field's verification tool."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from ssbio_abm import checks
from ssbio_abm.device.cover import ExactCover
from ssbio_abm.errors import FileError, InputError, warn
from ssbio_abm.files.disk import PathLike, read_text
from ssbio_abm.files.schema import located
from ssbio_abm.notation import parse_whole


def read_sets(path: PathLike) -> list[list[int]]:
    """The subset-sum problems in a file: one set per line, ended by 0.

    >>> _ = open("sets.txt", "w").write("2 5 9 0\\n\\n2 3 7 0\\n")
    >>> ssb.read_sets("sets.txt")
    [[2, 5, 9], [2, 3, 7]]
    """
    sets = []
    for where, words in _lines(path):
        with located(where):
            sets.append(_numbers(words))
            if words[-1] != "0":
                warn(f"{where}: this set does not end with 0: check that it is whole")
    if not sets:
        raise FileError(f"{path}: it holds no set: write one per line, such as 2 5 9 0")
    return sets


@dataclass
class _Draft:
    where: str
    declared: int
    universe: list[int] | None = None
    subsets: list[list[int]] = field(default_factory=list)


def read_exact_covers(path: PathLike) -> list[ExactCover]:
    """The exact-cover problems in a file. Each starts with ``p excov N`` or ``p ec N``.

    A ``u`` line gives the universe, which is otherwise whatever the subsets hold. Each subset has
    a line, with or without ``s`` in front and 0 behind. N is taken as the number of subsets; if
    it is not that, there is a warning and the lines count.

    >>> _ = open("cover.txt", "w").write("c tiny\\np excov 2\\nu 1 2 3 0\\ns 1 2 0\\ns 3 0\\n")
    >>> ssb.read_exact_covers("cover.txt")[0].masks
    (3, 4)
    """
    drafts: list[_Draft] = []
    for where, words in _lines(path):
        with located(where):
            tag = words[0].lower()
            if tag == "p" and len(words) == 3 and words[1].lower() in ("excov", "ec"):
                drafts.append(_Draft(where, parse_whole(words[2], "N")))
            elif tag == "p" or not drafts:
                raise InputError("a problem must start with a line such as 'p excov 4'")
            elif tag == "u" and drafts[-1].universe is None:
                drafts[-1].universe = _numbers(words[1:])
            elif tag == "s" or tag.isdigit():
                drafts[-1].subsets.append(_numbers(words[tag == "s" :]))
            else:
                raise InputError(
                    f"a line that starts with {checks.shown(words[0])} has no place here: "
                    "use c, p, s, and one u per problem"
                )
    if not drafts:
        raise FileError(f"{path}: it holds no problem: start one with a line such as 'p excov 4'")
    return [_finished(draft) for draft in drafts]


def _finished(draft: _Draft) -> ExactCover:
    with located(draft.where):
        problem = ExactCover(draft.subsets, draft.universe)
    if draft.declared != len(draft.subsets):
        warn(
            f"{draft.where}: N is {draft.declared}, but {len(draft.subsets)} subsets follow: "
            f"going on with those, over {len(problem.universe)} elements"
        )
    return problem


def _lines(path: PathLike) -> Iterator[tuple[str, list[str]]]:
    for number, line in enumerate(read_text(path).split("\n"), 1):
        words = line.split()
        if words and words[0].lower() != "c" and not words[0].startswith("#"):
            yield f"{path}, line {number}", words


def _numbers(words: list[str]) -> list[int]:
    """Positive numbers, without the 0 that may close them."""
    numbers = [parse_whole(word, "each number") for word in words]
    if numbers[-1:] == [0]:
        numbers.pop()
    if not numbers or 0 in numbers:
        raise InputError("a line needs one number or more, and 0 only at its end")
    return numbers
