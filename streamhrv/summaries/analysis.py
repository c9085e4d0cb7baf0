"""A finished analysis, held in memory."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from streamhrv.model.blocks import as_messages, as_table
from streamhrv.model.messages import Beat, Event, Indices
from streamhrv.model.records import Table
from streamhrv.model.rows import Rows

if TYPE_CHECKING:  # It brings pandas and matplotlib, which are slower to import than most analyses.
    from streamhrv.summaries.notebook import TableName


@dataclass(frozen=True, repr=False)
class Analysis:
    """The rows of the three tables, and the content of `summary.json`.

    Beats and index rows can be had as lists or as tables. Each is made when first asked for.
    """

    beats: list[Beat]
    indices: list[Indices]
    events: list[Event]
    summary: dict[str, Any]

    @classmethod
    def of_tables(
        cls, subject: str, beats: Table, rows: Rows, events: list[Event], summary: dict[str, Any]
    ) -> "Analysis":
        made = cls.__new__(cls)
        vars(made).update(
            _subject=subject, beat_table=beats, index_table=rows, events=events, summary=summary
        )
        return made

    @cached_property
    def beat_table(self) -> Table:
        """A structured array with the columns of `blocks.BEAT`."""
        return as_table(self.beats)

    @cached_property
    def index_table(self) -> Rows:
        return Rows.of_messages(list(self.indices[0].values) if self.indices else [], self.indices)

    def to_pandas(self, table: "TableName" = "beats") -> Any:
        """A data frame with the columns of that result file, and NaN for what is withheld.

        `remarks` has the shape of `indices`, with each value's cautions or the reason for none.
        `summary` has a row for each index; `stages` and `stretches` one for each of those.
        """
        from streamhrv.summaries.notebook import data_frame

        return data_frame(self, table)

    def plot(self) -> Any:
        """A matplotlib figure of the intervals, their spectrum, Poincaré plot and DFA."""
        from streamhrv.summaries.notebook import overview_figure

        return overview_figure(self)

    def methods(self) -> str:
        """A paragraph for a methods section, followed by the papers that it cites."""
        from streamhrv.summaries.notebook import methods_with_references

        return methods_with_references(self)

    def _repr_html_(self) -> str:
        from streamhrv.summaries.notebook import summary_html

        return summary_html(self)

    if not TYPE_CHECKING:  # which would take any misspelt name for an attribute

        def __getattr__(self, name):
            if name == "beats":
                vars(self)[name] = as_messages(self.beat_table, self._subject)
            elif name == "indices":
                vars(self)[name] = self.index_table.messages(self._subject)
            return object.__getattribute__(self, name)

    def __repr__(self) -> str:
        sizes = len(self.beat_table), len(self.index_table), len(self.events)
        counts = "{} beats, {} rows, {} events".format(*sizes)
        return f"<Analysis of {self.summary['source']}: {counts}>"
