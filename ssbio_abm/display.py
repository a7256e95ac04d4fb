"""How results show themselves: as lines of text, and as a small table in a notebook."""

import html
from collections.abc import Sequence
from typing import NamedTuple


class Summary(NamedTuple):
    """A title, and a few facts as (label, text)."""

    title: str
    facts: Sequence[tuple[str, str]]


class Displayed:
    """A base for whatever prints, and shows in a notebook, as its `summary` and its remarks."""

    def summary(self) -> Summary:
        """The few facts that matter most."""
        raise NotImplementedError

    def _summary_with_remarks(self) -> Summary:
        title, facts = self.summary()
        remarks = [("remark", remark) for remark in getattr(self, "remarks", ())]
        return Summary(title, [*facts, *remarks])

    def __str__(self) -> str:
        title, facts = self._summary_with_remarks()
        width = max((len(label) for label, _ in facts), default=0)
        return "\n".join([title, *(f"  {label:<{width}}  {text}" for label, text in facts)])

    def _repr_html_(self) -> str:
        title, facts = self._summary_with_remarks()
        left = 'style="text-align: left; padding-right: 1em"'
        rows = "".join(
            f"<tr><th {left}>{html.escape(label)}</th><td {left}>{html.escape(text)}</td></tr>"
            for label, text in facts
        )
        head = f'<tr><th colspan="2" {left}>{html.escape(title)}</th></tr>'
        # The classes keep MathJax from reading a user's dollar signs as a formula.
        return (
            '<table class="tex2jax_ignore mathjax_ignore">'
            f"<thead>{head}</thead><tbody>{rows}</tbody></table>"
        )
