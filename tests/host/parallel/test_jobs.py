"""Tests of parallel jobs on local cores and on Dask, and of resuming them."""

import json
import os
import re
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from unittest.mock import patch

import pandas as pd
import psutil
import pytest
from distributed import Client
from distributed.comm import CommClosedError

from interrow.api.calibrate import fit_site
from interrow.cli.batch import output_folder_names
from interrow.errors import InputError
from interrow.mqtt.addresses import LOOPBACK
from interrow.mqtt.broker import find_free_port
from interrow.parallel.job import Job
from interrow.parallel.journal import ResumeJournal
from interrow.parallel.pool import KILLED
from interrow.pipeline.load import load_table
from tests.conftest import eventually, interrow
from tests.host.support.fits import balance_site, calibrated
from tests.host.support.tables import CANOPY, as_csv, site_with, weather

COMMAND = [sys.executable, "-m", "interrow"]
FIT_FILES = ("parameters.csv", "correlations.csv", "pairs.csv", "calibration.json")
FIELD = f'[[input]]\nfiles = "data.csv"\n{CANOPY}[[soil.horizons]]\nbottom = 1\ntexture = "loam"'


wait_for = partial(eventually, seconds=120)


@contextmanager
def started(*command, **options):
    with subprocess.Popen(list(map(str, command)), text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def dask_cluster(folder):
    """Yield a cluster's address, a client, its scheduler and two workers that never restart."""
    port, dask = find_free_port(), [sys.executable, "-m", "dask"]
    address, local = f"tcp://{LOOPBACK}:{port}", ["--host", LOOPBACK, "--no-dashboard"]
    local += ["--dashboard-address", f"{LOOPBACK}:0"]
    worker = [*dask, "worker", address, *local, "--no-nanny", "--nthreads", 1]
    worker += ["--local-directory", folder]
    with ExitStack() as stack:
        scheduler, *workers = (
            stack.enter_context(started(*command, stderr=subprocess.DEVNULL))
            for command in ([*dask, "scheduler", "--port", port, *local], worker, worker)
        )
        client = stack.enter_context(Client(address, timeout=120, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        yield address, client, scheduler, workers


def runs_by_worker(client):
    return client.run(lambda dask_worker: (os.getpid(), dask_worker.state.executed_count)).values()


def read_fit_files(folder):
    return {name: (folder / name).read_text() for name in FIT_FILES}


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    """A site, and its fit in one process."""
    folder = tmp_path_factory.mktemp("local")
    site = balance_site(folder, "starts = 2\niterations = 6", days=1)
    calibrated(site).write(folder / "out")
    return site, read_fit_files(folder / "out")


def write_sites(folder, *names):
    for days, name in enumerate(names, 1):
        (folder / name).mkdir()
        (folder / name / "data.csv").write_text(as_csv(weather(days=days, minutes=60)))
        site_with(folder / name, FIELD)
    return [f"{name}/site.toml" for name in names]


def test_a_cluster_gives_the_local_answer_even_if_a_worker_is_killed(local, tmp_path):
    site, expected = local
    with dask_cluster(tmp_path) as (address, client, scheduler, workers):
        calibrated(site, scheduler=address).write(tmp_path / "whole")
        assert read_fit_files(tmp_path / "whole") == expected
        assert all(count > 5 for _, count in runs_by_worker(client))

        sites = write_sites(tmp_path, "a", "b")
        done = interrow("simulate", *sites, "-o", "many", "--scheduler", address, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        assert len(pd.read_csv(tmp_path / "many/b/daily.csv")) == 2

        cut_while_fetching = patch.object(Client, "_gather_remote", side_effect=CommClosedError)
        with cut_while_fetching, pytest.raises(InputError, match="was lost"):
            calibrated(site, scheduler=address)

        def fitting(output):
            call = [*COMMAND, "calibrate", site.path, "-o", tmp_path / output]
            return started(*call, "--scheduler", address, stderr=subprocess.PIPE)

        def wait_for_runs_on(worker):
            before = dict(runs_by_worker(client))[worker.pid]
            wait_for(lambda: dict(runs_by_worker(client))[worker.pid] > before + 3)

        with fitting("worker-killed") as job:
            wait_for_runs_on(workers[0])
            workers[0].kill()
            assert not (tmp_path / "worker-killed/report.html").exists()
            assert job.wait(120) == 0, job.stderr.read()
        assert read_fit_files(tmp_path / "worker-killed") == expected

        with fitting("scheduler-killed") as job:
            wait_for_runs_on(workers[1])
            client.close()
            scheduler.kill()
            assert job.wait(120) == 1
            stderr = job.stderr.read()
        assert "was lost" in stderr and "Traceback" not in stderr
        assert (tmp_path / "scheduler-killed/.unfinished-fit").exists()


@pytest.mark.parametrize("stop_signal", [signal.SIGINT, signal.SIGKILL], ids=["ctrl-c", "kill"])
def test_an_interrupted_fit_resumes_to_the_same_answer(local, tmp_path, stop_signal):
    site, expected = local
    call = ["calibrate", site.path, "-o", tmp_path, "--workers", 2]
    with started(*COMMAND, *call, stderr=subprocess.PIPE) as job:
        assert "25 %" in job.stderr.readline()
        children = psutil.Process(job.pid).children()
        job.send_signal(stop_signal)
        stderr = job.stderr.read()
    assert "Traceback" not in stderr and ("to resume" in stderr) == (stop_signal == signal.SIGINT)
    assert len(children) >= 2
    for child in children:
        with suppress(psutil.NoSuchProcess):
            wait_for(lambda child=child: child.status() == psutil.STATUS_ZOMBIE)
    done = interrow(*call[:-1], 1)
    assert int(re.search(r"Resuming: (\d+) runs", done.stderr)[1]) >= 3
    assert read_fit_files(tmp_path) == expected


def test_resuming_repeats_no_run_and_trusts_no_other_data(local, tmp_path, monkeypatch):
    from interrow.calibration.objective import Objective

    site, runs, run_model = local[0], [], Objective.run_model

    def counting(objective, values):
        if len(runs) == limit:
            raise KeyboardInterrupt
        runs.append(values)
        return run_model(objective, values)

    def attempt(table):
        runs.clear()
        messages = []
        with suppress(KeyboardInterrupt):
            fit_site(table, site, Job(1, folder=tmp_path, notify=messages.append))
        return messages

    monkeypatch.setattr(Objective, "run_model", counting)
    table, limit = load_table(site), 12
    assert attempt(table.assign(WS=2.0)) == attempt(table) == []
    limit = None
    resumed = int(attempt(table)[0].split()[1])
    assert resumed >= 6 and resumed + len(runs) == json.loads(local[1]["calibration.json"])["runs"]


def test_a_run_that_kills_its_process_fails_alone():
    with Job(2).open_pool(eval) as pool:
        results = dict(pool.map_unordered(["1", "__import__('os')._exit(9)", "1 / 0", "4", "5"]))
    assert [results[index] for index in (0, 1, 3, 4)] == [1, KILLED, 4, 5]
    assert results[2].reason.startswith("ZeroDivisionError")


def test_one_failing_site_stops_no_other_and_a_repeat_resumes(tmp_path):
    sites = write_sites(tmp_path, "a", "b", "c")
    (tmp_path / "b/data.csv").rename(tmp_path / "b/away.csv")
    done = interrow("run", *sites, "-o", "out", "--workers", 2, cwd=tmp_path)
    assert done.returncode == 1 and "Failed: b/site.toml" in done.stderr
    summary = pd.read_csv(tmp_path / "out/sites.csv")
    assert summary["STATUS"].tolist() == ["done", "failed", "done"]
    assert "no such file" in summary["ERROR"][1]

    (tmp_path / "b/away.csv").rename(tmp_path / "b/data.csv")
    (tmp_path / "a/data.csv").write_text(as_csv(weather(days=4, minutes=60)))
    written = (tmp_path / "out/c/daily.csv").stat().st_mtime_ns
    done = interrow("run", *sites, "-o", "out", "--workers", 1, cwd=tmp_path)
    assert done.returncode == 0 and "Resuming: 1 site already" in done.stderr
    assert (tmp_path / "out/c/daily.csv").stat().st_mtime_ns == written
    assert [len(pd.read_csv(tmp_path / f"out/{name}/daily.csv")) for name in "abc"] == [4, 2, 3]
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [
        "a",
        "b",
        "c",
        "sites.csv",
    ]

    assert interrow("run", sites[2], "-o", "alone", cwd=tmp_path).returncode == 0
    alone, among = (tmp_path / folder / "intervals.csv" for folder in ("alone", "out/c"))
    assert alone.read_bytes() == among.read_bytes()
    assert interrow("run", *sites, "a/data.csv", "-o", "out", cwd=tmp_path).returncode == 2


def test_each_site_gets_a_folder_of_its_own():
    paths = ["/f/north.toml", "/f/east/site.toml", "/f/25/south.toml", "/f/26/South.toml"]
    assert output_folder_names(list(map(Path, paths))) == ["north", "east", "25-south", "26-South"]
    with pytest.raises(InputError, match="Name it once"):
        output_folder_names([Path("a.toml"), Path("b/../a.toml")])


def test_a_journal_is_for_one_job_and_may_be_damaged(tmp_path):
    (path := tmp_path / "journal").write_bytes(b"torn" * 5000)
    journal = ResumeJournal(path)
    journal.put(b"key", b"answer")
    with pytest.raises(InputError, match="another job"):
        ResumeJournal(path)
    journal.close()
    again = ResumeJournal(path)
    assert again.get(b"key") == b"answer"
    again.close()


def test_a_missing_scheduler_or_dask_is_reported(local, monkeypatch):
    monkeypatch.setattr("interrow.parallel.cluster._SECONDS_TO_CONNECT", 0.2)
    for address in (f"tcp://{LOOPBACK}:{find_free_port()}", ""):
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            calibrated(local[0], scheduler=address)
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"interrow\[cluster\]"):
        calibrated(local[0], scheduler="")
