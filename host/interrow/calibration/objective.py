"""What is to be minimised: weighted differences between a model and its measurements.

A job's runs of the model. None is done twice, and a failed one is noted.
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
_MOST_LOST = 0.1  # of the rows, before a run counts as failed
_LOST_PENALTY = 3.0  # errors
_LONE_ERROR = 0.1  # of a target whose measurements do not vary


def _within(days: np.ndarray, period: Period) -> np.ndarray:
    return (days >= np.datetime64(period.start)) & (days <= np.datetime64(period.end))


def _periods(days: np.ndarray, settings: Calibrate) -> np.ndarray:
    """Where only one period is given, the other has the remaining days."""
    fitted = _within(days, settings.fitting or Period())
    held_back = _within(days, settings.validation) if settings.validation else ~fitted
    return np.select([held_back, fitted], [VALIDATION, FITTING], "")


class Objective:
    """`rows` has TARGET (a number), TIME, TOP, BOTTOM, PERIOD, MEASURED and BEFORE.

    They are in order of target, layer and time. Only ranking takes targets that nothing measures.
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
        parts = [it.assign(TARGET=n) for n, it in enumerate(adapter.compute_pairs(space.site))]
        rows = pd.concat(parts, ignore_index=True).rename(columns={"MODELLED": "BEFORE"})
        self._length = len(rows)
        rows["PERIOD"] = _periods(rows.pop("DAY").to_numpy("datetime64[D]"), settings)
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
                f"{path}: has over {MAX_PAIRS:,} measurements to fit. Shorten the periods."
            )
        self._kept, self.rows = rows.index.to_numpy(), rows.reset_index(drop=True)
        self.notes: list[str] = []
        self._weigh()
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

    def _weigh(self) -> None:
        """So that the weights alone, and not units or numbers of rows, set each target's say."""
        self.measured = self.rows["MEASURED"].to_numpy()
        self.errors, weights = np.ones(len(self.rows)), np.zeros(len(self.rows))
        self.fitting_masks: list[np.ndarray] = []
        for number, target in enumerate(self.targets):
            own = (self.rows["TARGET"] == number).to_numpy()
            self.fitting_masks.append(fitted := own & (self.rows["PERIOD"] == FITTING).to_numpy())
            if not fitted.any():
                self._lack(number)
            elif not np.isnan(values := self.measured[fitted]).any():
                spread = values.std() if np.ptp(values) else _LONE_ERROR * abs(values[0])
                self.errors[own] = target.error or spread or 1.0
                weights[fitted] = target.weight / len(values)
        self.is_fitted = weights > 0
        self.residual_scales = np.sqrt(weights / (weights.sum() or 1)) / self.errors

    def _lack(self, number: int) -> None:
        target = self.targets[number]
        what = f"{target.name} is not both measured and modelled in the fitting period"
        if self.settings.targets and target.weight:
            raise InputError(
                f"{self.space.site.path}: calibrate.targets[{number}]: {what}. "
                "Check its name, and the period against the dates of the data."
            )
        self.notes.append(f"{what}, so has no say in the fit.")

    def digest(self) -> bytes:
        """The same only for problems whose runs give the same answers."""
        tables = (self.adapter.table, self.rows)
        hashes = [pd.util.hash_pandas_object(it).to_numpy().tobytes() for it in tables]
        settings = self.space.site.model_dump_json(exclude={"calibrate": {"starts", "iterations"}})
        return fingerprint(settings, *hashes, *self.adapter.checksums.values())

    def run_model(self, values: Floats) -> Floats:
        """Run the model with these values of the parameters."""
        site = self.space.site_at(values)
        try:
            parts = self.adapter.compute_pairs(site)
        except InputError as error:
            raise InputError(str(error).removeprefix(f"{site.path}: ")) from None
        found = np.concatenate([it["MODELLED"].to_numpy(float) for it in parts])
        if len(found) != self._length:
            raise InputError("It changes which measurements the model can be compared with.")
        found = np.where(np.isfinite(found), found, np.nan)[self._kept]
        if (lost := int(np.isnan(found).sum())) > _MOST_LOST * len(found):
            raise InputError(f"The model has no value for {format_count(lost, 'measurement')}.")
        return np.asarray(found)

    def residuals(self, modelled: Floats) -> Floats:
        """Of the fitted rows. Losing a row must never pay, so it counts as a bad one."""
        before = np.abs(self.rows["BEFORE"].to_numpy() - self.measured)
        penalty = np.maximum(before, _LOST_PENALTY * self.errors)
        differences = np.where(np.isnan(modelled), penalty, modelled - self.measured)
        return np.asarray((differences * self.residual_scales)[self.is_fitted])

    def misfit(self, modelled: Floats) -> float:
        """The weighted mean of the targets' RMSE over their errors, taken in squares."""
        return float(np.linalg.norm(self.residuals(modelled)))


class CachedEvaluator:
    def __init__(self, pool: Pool[Floats, Floats], journal: ResumeJournal, identity: bytes) -> None:
        self._pool, self._journal, self._identity = pool, journal, identity
        self._failures: dict[bytes, tuple[list[float], str]] = {}
        self._seen: set[bytes] = set()
        self._lock = Lock()

    def __len__(self) -> int:
        return len(self._seen)

    @property
    def failures(self) -> list[tuple[list[float], str]]:
        """The values and the reason, in an order that does not depend on timing."""
        return sorted(self._failures.values(), key=str)

    def _note(self, key: bytes, values: Floats, answer: bytes | str) -> Floats | None:
        with self._lock:
            self._seen.add(key)
            if isinstance(answer, bytes):
                return np.frombuffer(answer)
            self._failures[key] = values.tolist(), answer
            return None

    def evaluate(
        self, points: Sequence[Floats], show: Callable[[int], None] = lambda done: None
    ) -> list[Floats | None]:
        """The answer for each set of values, or None where the run failed."""
        keys = [fingerprint(self._identity, it.tobytes()) for it in points]
        asked = dict(zip(keys, points, strict=True))
        kept = {key: it for key in asked if (it := self._journal.get(key)) is not None}
        found = {key: self._note(key, asked[key], it) for key, it in kept.items()}
        left = [key for key in asked if key not in found]
        for place, outcome in self._pool.map_unordered(asked[key] for key in left):
            key = left[place]
            answer = outcome.reason if isinstance(outcome, Failure) else outcome.tobytes()
            if not isinstance(outcome, Failure) or outcome.is_permanent:
                self._journal.put(key, answer)
            found[key] = self._note(key, asked[key], answer)
            show(len(found) + len(points) - len(asked))
        return [found[key] for key in keys]

    def warnings(self) -> list[str]:
        if not self._failures:
            return []
        return [
            f"{len(self._failures):,} of {format_count(len(self), 'run')} failed, and the rest went on. "
            f"One of them: {self.failures[0][1]}"
        ]


@contextmanager
def open_evaluator(
    problem: Objective, work: Callable[[Floats], Floats], purpose: str, job: Job
) -> Iterator[CachedEvaluator]:
    """Every method here is deterministic, so it resumes by asking again for the same runs."""
    identity = fingerprint(purpose, problem.digest())
    with closing(open_journal(job.folder, purpose)) as journal:
        if done := journal.resume_job(identity):
            job.notify(f"Resuming: {format_count(done, 'run')} already done.")
        with job.open_pool(work) as pool:
            yield CachedEvaluator(pool, journal, identity)
        journal.keep_on_close = False
