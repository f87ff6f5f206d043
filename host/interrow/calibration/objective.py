"""The objective of a calibration: the weighted differences between a model and measurements.

`Objective` selects and weights the measurements. `CachedEvaluator` runs the model for many sets of
values on a job's workers, repeats no run, and records those that fail.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from threading import Lock

import numpy as np
import pandas as pd

from interrow.calibration.adapter import ModelAdapter
from interrow.calibration.parameters import ParameterSpace
from interrow.compiled import Floats
from interrow.errors import InputError, format_count
from interrow.parallel.job import Job
from interrow.parallel.journal import ResumeJournal, fingerprint, open_journal
from interrow.parallel.pool import Failure, Pool
from interrow.site.calibrate import Calibrate, Period

FITTING, VALIDATION = "fitting", "validation"
MAX_PAIRS = 1_000_000
_MAX_MISSING_FRACTION = 0.1  # A run that gives no value for more of the rows has failed.
_MISSING_PENALTY = 3.0  # in multiples of the target's error
_DEFAULT_RELATIVE_ERROR = 0.1  # for a target whose measurements do not vary


def _is_within(days: np.ndarray, period: Period) -> np.ndarray:
    return (days >= np.datetime64(period.start)) & (days <= np.datetime64(period.end))


def _label_periods(days: np.ndarray, settings: Calibrate) -> np.ndarray:
    """Return FITTING, VALIDATION or an empty text for each day.

    Where only one period is given, the other has the remaining days.
    """
    fitted = _is_within(days, settings.fitting or Period())
    held_back = _is_within(days, settings.validation) if settings.validation else ~fitted
    return np.select([held_back, fitted], [VALIDATION, FITTING], "")


class Objective:
    """The weighted differences between a model and its measurements, for any parameter values.

    `rows` has the columns TARGET (a number), TIME, TOP, BOTTOM, PERIOD, MEASURED and BEFORE, and is
    sorted by target, layer and time. Only a sensitivity analysis keeps targets that nothing
    measures.
    """

    def __init__(
        self,
        adapter: ModelAdapter,
        space: ParameterSpace,
        settings: Calibrate,
        *,
        for_sensitivity: bool,
    ) -> None:
        self.adapter, self.space, self.settings = adapter, space, settings
        self.targets, path = adapter.targets, space.site.path
        if not self.targets:
            raise InputError(
                f'{path}: nothing that "{adapter.model}" gives is measured. Map a measured flux '
                "in [input.columns], or add [[observations]], or name targets under [calibrate]."
            )
        parts = [
            pairs.assign(TARGET=number)
            for number, pairs in enumerate(adapter.compute_pairs(space.site))
        ]
        rows = pd.concat(parts, ignore_index=True).rename(columns={"MODELLED": "BEFORE"})
        self._pair_count = len(rows)
        rows["PERIOD"] = _label_periods(rows.pop("DAY").to_numpy("datetime64[D]"), settings)
        is_unmeasured = rows.groupby("TARGET")["MEASURED"].transform("count") == 0
        rows.loc[is_unmeasured, "PERIOD"] = FITTING
        usable = rows["BEFORE"].notna() & (
            rows["MEASURED"].notna() | (is_unmeasured & for_sensitivity)
        )
        rows = rows[usable & (rows["PERIOD"] != "")].sort_values(
            ["TARGET", "TOP", "BOTTOM", "TIME"]
        )
        if len(rows) > MAX_PAIRS:
            raise InputError(
                f"{path}: there are over {MAX_PAIRS:,} measurements to fit. Shorten the periods."
            )
        self._used_pairs, self.rows = rows.index.to_numpy(), rows.reset_index(drop=True)
        self.notes: list[str] = []
        self._set_weights()
        if not (for_sensitivity or self.is_fitted.any()):
            raise InputError(
                f"{path}: no measurement in the fitting period has a modelled value beside it. "
                "Check calibrate.fitting against the dates of the data."
            )
        if not (for_sensitivity or (self.rows["PERIOD"] == VALIDATION).any()):
            self.notes.append(
                "No measurement was held back for validation, so the scores flatter the fit. "
                "Set fitting or validation under [calibrate]."
            )

    def _set_weights(self) -> None:
        """Scale the residuals so that a target's weight, not its unit or row count, sets its
        influence.
        """
        self.measured = self.rows["MEASURED"].to_numpy()
        self.errors, weights = np.ones(len(self.rows)), np.zeros(len(self.rows))
        self.fitting_masks: list[np.ndarray] = []
        for number, target in enumerate(self.targets):
            in_target = (self.rows["TARGET"] == number).to_numpy()
            self.fitting_masks.append(
                fitted := in_target & (self.rows["PERIOD"] == FITTING).to_numpy()
            )
            if not fitted.any():
                self._report_unusable_target(number)
            elif not np.isnan(values := self.measured[fitted]).any():
                spread = (
                    values.std() if np.ptp(values) else _DEFAULT_RELATIVE_ERROR * abs(values[0])
                )
                self.errors[in_target] = target.error or spread or 1.0
                weights[fitted] = target.weight / len(values)
        self.is_fitted = weights > 0
        self.residual_scales = np.sqrt(weights / (weights.sum() or 1)) / self.errors

    def _report_unusable_target(self, number: int) -> None:
        target = self.targets[number]
        message = f"{target.name} is not both measured and modelled in the fitting period"
        if self.settings.targets and target.weight:
            raise InputError(
                f"{self.space.site.path}: calibrate.targets[{number}]: {message}. "
                "Check its name, and the period against the dates of the data."
            )
        self.notes.append(f"{message}, so it does not count in the fit.")

    def digest(self) -> bytes:
        """Return a hash that is equal only for objectives whose runs give the same results."""
        tables = (self.adapter.table, self.rows)
        hashes = [pd.util.hash_pandas_object(table).to_numpy().tobytes() for table in tables]
        settings = self.space.site.model_dump_json(exclude={"calibrate": {"starts", "iterations"}})
        return fingerprint(settings, *hashes, *self.adapter.checksums.values())

    def run_model(self, values: Floats) -> Floats:
        """Return the modelled value of each row for these parameter values.

        Raise InputError if the run fails or leaves too many rows without a value.
        """
        site = self.space.site_at(values)
        try:
            parts = self.adapter.compute_pairs(site)
        except InputError as error:
            raise InputError(str(error).removeprefix(f"{site.path}: ")) from None
        modelled = np.concatenate([pairs["MODELLED"].to_numpy(float) for pairs in parts])
        if len(modelled) != self._pair_count:
            raise InputError(
                "These parameter values change which measurements the model can be compared with."
            )
        modelled = np.where(np.isfinite(modelled), modelled, np.nan)[self._used_pairs]
        if (missing := int(np.isnan(modelled).sum())) > _MAX_MISSING_FRACTION * len(modelled):
            raise InputError(f"The model has no value for {format_count(missing, 'measurement')}.")
        return np.asarray(modelled)

    def residuals(self, modelled: Floats) -> Floats:
        """Return the scaled residuals of the fitted rows.

        A row with no modelled value gets a large residual, so that losing a row never improves a
        fit.
        """
        before = np.abs(self.rows["BEFORE"].to_numpy() - self.measured)
        penalty = np.maximum(before, _MISSING_PENALTY * self.errors)
        differences = np.where(np.isnan(modelled), penalty, modelled - self.measured)
        return np.asarray((differences * self.residual_scales)[self.is_fitted])

    def misfit(self, modelled: Floats) -> float:
        """Return the weighted root mean square of each target's RMSE divided by its error."""
        return float(np.linalg.norm(self.residuals(modelled)))


class CachedEvaluator:
    """A runner of the model that stores results in a journal. Its length counts distinct runs."""

    def __init__(self, pool: Pool[Floats, Floats], journal: ResumeJournal, identity: bytes) -> None:
        self._pool, self._journal, self._identity = pool, journal, identity
        self._failures: dict[bytes, tuple[list[float], str]] = {}
        self._evaluated: set[bytes] = set()
        self._lock = Lock()

    def __len__(self) -> int:
        return len(self._evaluated)

    @property
    def failures(self) -> list[tuple[list[float], str]]:
        """The values and the reason of each failed run, in an order that timing does not affect."""
        return sorted(self._failures.values(), key=str)

    def _record(self, key: bytes, values: Floats, result: bytes | str) -> Floats | None:
        """Count a run, and return its result, or None if `result` is the reason for a failure."""
        with self._lock:
            self._evaluated.add(key)
            if isinstance(result, bytes):
                return np.frombuffer(result)
            self._failures[key] = values.tolist(), result
            return None

    def evaluate(
        self, points: Sequence[Floats], show_progress: Callable[[int], None] = lambda done: None
    ) -> list[Floats | None]:
        """Return the result for each set of values, or None where the run failed.

        `show_progress` is called with the number of points that are done.
        """
        keys = [fingerprint(self._identity, point.tobytes()) for point in points]
        point_by_key = dict(zip(keys, points, strict=True))
        cached = {
            key: stored for key in point_by_key if (stored := self._journal.get(key)) is not None
        }
        results = {
            key: self._record(key, point_by_key[key], stored) for key, stored in cached.items()
        }
        pending = [key for key in point_by_key if key not in results]
        for index, outcome in self._pool.map_unordered(point_by_key[key] for key in pending):
            key = pending[index]
            result = outcome.reason if isinstance(outcome, Failure) else outcome.tobytes()
            if not isinstance(outcome, Failure) or outcome.is_permanent:
                self._journal.put(key, result)
            results[key] = self._record(key, point_by_key[key], result)
            show_progress(len(results) + len(points) - len(point_by_key))
        return [results[key] for key in keys]

    def warnings(self) -> list[str]:
        """Return a warning if any run failed."""
        if not self._failures:
            return []
        return [
            f"{len(self._failures):,} of {format_count(len(self), 'run')} failed, "
            f"and the rest went on. One of them: {self.failures[0][1]}"
        ]


@contextmanager
def open_evaluator(
    objective: Objective, work: Callable[[Floats], Floats], purpose: str, job: Job
) -> Iterator[CachedEvaluator]:
    """Yield an evaluator of `work` that runs on the job's workers and keeps a journal.

    Every method of search is deterministic, so an interrupted job resumes by asking for the same
    runs.
    """
    identity = fingerprint(purpose, objective.digest())
    with closing(open_journal(job.folder, purpose)) as journal:
        if done := journal.resume_job(identity):
            job.notify(f"Resuming: {format_count(done, 'run')} already done.")
        with job.open_pool(work) as pool:
            yield CachedEvaluator(pool, journal, identity)
        journal.keep_on_close = False
