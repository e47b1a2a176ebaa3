"""From what became of each pair to the rows of `stats`."""

from collections import Counter

import numpy as np
import pyarrow as pa

from lsdpf.answer import Answer
from lsdpf_pipeline.folder.drafts import RowWriter
from lsdpf_pipeline.inputs.markers import OFF_NETWORK, UNKNOWN
from lsdpf_pipeline.schemas import KEYS, OUT_OF_REACH, STATUSES
from lsdpf_pipeline.solving.front_rows import coded_keys, written_schema
from lsdpf_pipeline.solving.job import Job

GIVEN_UP = -3  # In place of a leaf: the pair kept killing workers.
_CODE = {status: code for code, status in enumerate(STATUSES)}
# Where the two ends of a pair differ, the later of these counts.
_STATUS_OF_MISSING_NODE = {OFF_NETWORK: "off_network", UNKNOWN: "unknown_node", GIVEN_UP: "failed"}


class Outcomes:
    """What became of some pairs, in arrays with a row for each."""

    def __init__(self, roots: np.ndarray, leaves: np.ndarray, budgeted: bool) -> None:
        """Start with no route for the pairs of these nodes, or with whatever status a missing node gives them."""
        count = len(roots)
        no_route = "beyond_budget" if budgeted else "unreachable"
        self.status = np.full(count, _CODE[no_route], np.int32)  # Indices into STATUSES.
        if min(roots.min(initial=0), leaves.min(initial=0)) < 0:
            for node, status in _STATUS_OF_MISSING_NODE.items():
                self.status[(roots == node) | (leaves == node)] = _CODE[status]
        self.front_size = np.zeros(count, np.int64)
        self.swept = np.zeros(count, np.int32)  # 1 if a sweep answered the pair, and else 0.
        self.cache_hit = np.zeros(count, bool)
        self.labels, self.first_seconds, self.second_seconds = np.zeros((3, count))  # Each pair's share of the work.

    def record(
        self, first_row: int, copies: np.ndarray, answer: Answer | None, swept: bool, lost_seconds: float = 0
    ) -> None:
        """Note an answer for the pairs from `first_row` on: front `i` goes to the next `copies[i]` of them.

        None stands for a search that passed a limit. The pairs share the answer's work equally, and also
        `lost_seconds`, which went into searches that gave nothing.
        """
        count = int(copies.sum())
        rows = slice(first_row, first_row + count)
        if answer is None:
            self.status[rows] = _CODE["limit"]
            self.second_seconds[rows] = lost_seconds / count
            return
        self.front_size[rows] = answer.sizes.repeat(copies)
        self.status[rows][self.front_size[rows] > 0] = _CODE["ok"]
        self.swept[rows] = swept
        self.cache_hit[rows] = answer.cache_hit
        self.labels[rows] = answer.labels / count
        self.first_seconds[rows] = answer.first_seconds / count
        self.second_seconds[rows] = (answer.second_seconds + lost_seconds) / count


class StatRows:
    """Writes the stats of one shard. With `--stats reached`, it only counts the pairs that are out of reach."""

    def __init__(self, job: Job, worker: str, writer: RowWriter) -> None:
        """Start with nothing written or counted. `worker` names who solves the shard."""
        _, stats_schema = job.schemas
        self._job = job
        self._worker = worker
        self._writer = writer
        self._schema = written_schema(stats_schema)
        self._omitted: Counter[str] = Counter()  # By status.
        self.written = 0  # Rows.
        self.left_out: list[int] = []  # The codes of the statuses that get no row.
        if job.options.stats == "reached":
            self.left_out = [_CODE[status] for status in OUT_OF_REACH]

    def add(self, pairs: pa.Table, outcomes: Outcomes) -> None:
        """Write a row for each pair, with its keys, its measures and its carried columns; or only count it."""
        columns = dict(zip(pairs.column_names, pairs.columns, strict=True))
        columns.update(zip(KEYS, coded_keys(pairs), strict=True))
        columns.update(self._measures(outcomes))
        table = pa.table(columns, self._schema)
        if self.left_out:
            is_omitted = np.isin(outcomes.status, self.left_out)
            if is_omitted.any():
                self.omit(outcomes.status[is_omitted], counts=np.ones(is_omitted.sum(), np.int64))
                table = table.filter(~is_omitted)
        self._writer.add(table)
        self.written += len(table)

    def _measures(self, outcomes: Outcomes) -> dict[str, np.ndarray | pa.Array]:
        """Return the columns of `stats` that say what became of these pairs and how they were solved, by name."""
        job = self._job
        count = len(outcomes.status)
        zeros = np.zeros(count, np.int32)
        pair_algorithm = job.options.paper_algorithm or "lsdpf"
        sweep_algorithm = "sweep" if job.plan.descent is None else "bounded"
        labels = zeros
        if outcomes.labels.any():
            labels = _rounded_keeping_sum(outcomes.labels)
        return {
            "status": _words(outcomes.status, STATUSES),
            "front_size": outcomes.front_size,
            "algorithm": _words(outcomes.swept, [pair_algorithm, sweep_algorithm]),
            "labels_explored": labels,
            "first_phase_ms": 1000 * outcomes.first_seconds,
            "second_phase_ms": 1000 * outcomes.second_seconds,
            "tree_cache_hit": outcomes.cache_hit,
            "worker": _words(zeros, [self._worker]),
            "contracted": np.full(count, job.plan.graph.contracted),
            "grouped_by": _words(zeros, [job.side]),
        }

    def omit(self, statuses: np.ndarray, counts: np.ndarray) -> None:
        """Count `counts[i]` pairs with the code `statuses[i]` as having no row, if that status is left out."""
        totals = {STATUSES[code]: int(counts[statuses == code].sum()) for code in self.left_out}
        self._omitted += Counter(totals)  # This drops a total of 0.

    def close(self) -> None:
        """Note in the file how many pairs of each status have no row."""
        self._writer.note_omitted(self._omitted)


def _rounded_keeping_sum(shares: np.ndarray) -> np.ndarray:
    """Round each share up or down to a whole number, so that they still add up to their rounded total."""
    return np.diff(np.rint(np.cumsum(shares)), prepend=0).astype(np.int64)


def _words(codes: np.ndarray, words: list[str] | tuple[str, ...]) -> pa.Array:
    """Return a column of text that has `words[code]` for each code, as a dictionary."""
    return pa.DictionaryArray.from_arrays(codes, pa.array(words), safe=False)
