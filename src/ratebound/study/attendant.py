"""What happens before a study's first job and after its last.

The handlers `onstart` and `onsuccess` will not do. They come after the batches are formed, and are
skipped in a module, under --no-hooks, and when there is nothing to do. So we follow the events of
Snakemake's log, the same that logger plugins get, but at once and in Snakemake's own thread.
"""

import atexit
import json
import logging
import os
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from snakemake.logging import logger
from snakemake_interface_common.exceptions import WorkflowError
from snakemake_interface_logger_plugins.common import LogEvent

from ratebound.records.store import Store
from ratebound.study import closing, cluster, interrupts
from ratebound.study import snakemake_internals as internals
from ratebound.study.jobs import checks, server
from ratebound.study.needs import CPU, TURN, Needs
from ratebound.study.plan import Study
from ratebound.support.cores import usable
from ratebound.support.errors import RateboundError

_START = 0.3  # seconds of a job, beside its work


class Attendant(logging.Filter):
    """A filter of Snakemake's log that lets all of it pass."""

    def __init__(
        self, workflow: Any, study: Study, module: internals.Module | None, own_python: bool
    ) -> None:
        """`own_python` says that jobs run in this Python, and not in Conda or a container."""
        self._workflow, self._study, self._module = workflow, study, module
        self._own_python = own_python
        self._run: internals.Run | None = None
        self._waiting = bool(internals.knows_its_run(workflow))
        """For the run to begin. With neither this nor a run, Snakemake no longer tells us."""
        self._asked_for_all = False
        self._begun = time.monotonic()
        os.environ.pop(server.VARIABLE, None)  # that of the Snakemake which submitted this one
        for other in logger.filters[:]:  # a program may run one workflow after another
            if isinstance(other, Attendant) and other._workflow is not workflow:
                logger.removeFilter(other)
        logger.addFilter(self)
        if not self._waiting:
            self._keep_config()

    @property
    def _needs(self) -> dict[str, Needs]:
        """By the name that a rule has in this workflow."""
        rename = self._module.rename if self._module else str
        return {rename(rule): each for rule, each in self._study.needs.items()}

    def filter(self, record: logging.LogRecord) -> bool:
        if self._waiting:
            self._waiting = False  # what follows may log too
            run = internals.run_of(self._workflow)
            self._waiting = run is False
            if isinstance(run, internals.Run):
                self._begin(run)
            elif run is None:
                self._keep_config()
        if self._waiting or (self._run and (self._run.dry or not self._run.main)):
            return True
        about = vars(record)
        if self._run and about.get("event") == LogEvent.RUN_INFO:
            about.setdefault("expected_seconds", {}).update(self._expected_seconds())
        done = about.get("event") == LogEvent.PROGRESS and about["done"] == about["total"]
        if done or internals.says_nothing_to_do(record):
            self._close()
        return True

    def _keep_config(self) -> None:
        try:
            self._study.start()
        except RateboundError as error:
            sys.exit(str(error))

    def _begin(self, run: internals.Run) -> None:
        """The executor is now known, and the graph of jobs is not yet built."""
        self._run, self._begun = run, time.monotonic()
        internals.provide(self._workflow, CPU, min(run.cores or usable(), usable()))
        if run.submits and run.main:
            try:
                cluster.prepare(self._workflow, run, self._needs, whole=not self._module)
            except RateboundError as error:
                sys.exit(str(error))
        elif run.submits:
            cluster.within_submission(self._workflow, self._needs)
        elif not run.main:  # on a node, which offers all its CPUs to a batch that asked for one
            internals.provide(self._workflow, TURN, 1)
        if run.dry:
            return
        interrupts.end_quietly()
        if run.main:
            self._keep_config()
        has_jobs_here = run.main or not run.submits
        if has_jobs_here and self._own_python and server.VARIABLE not in os.environ:
            stack = ExitStack()
            stack.enter_context(server.serving())
            atexit.register(stack.close)

    def _expected_seconds(self) -> dict[int, float]:
        """By job id, for the time left that the console shows."""
        needs, jobs = self._needs, internals.planned_jobs(self._workflow) or {}
        # Of the way to a precision, only a cap is known, and that is rarely met.
        return {
            job: _START + (needs[rule].seconds(wildcards, precision=None) if rule in needs else 0.3)
            for job, (rule, wildcards) in jobs.items()
        }

    def _fault(self) -> str | None:
        """What the rule check_results would now find wrong."""
        study = self._study
        config = json.loads(json.dumps(study.config))  # as the job would see it
        paths = [study.placed(path) for path in (*study.results, *study.tables)]
        try:
            checks.check_results(config, Store(study.placed(study.folder)), paths)
        except RateboundError as error:
            return str(error)
        return None

    def checked(self, _wildcards: Any) -> Path:
        """An input function: the stamp of the rule check_results.

        Snakemake skips that rule if its stamp is the newest file. After --touch, or a copy that
        keeps dates, a table may have changed all the same. Such a stamp is removed here.
        """
        stamp = self._study.placed(self._study.stamp)
        idle = self._run.dry if self._run else self._waiting  # as in --summary
        first, self._asked_for_all = not self._asked_for_all, True
        if first and not idle and stamp.is_file() and (fault := self._fault()):
            stamp.unlink()
            if self._run and self._run.touch:  # no job will run to say so
                raise WorkflowError(fault)
        return self._study.stamp

    def _close(self) -> None:
        stamp = self._study.placed(self._study.stamp)
        checked = self._asked_for_all and stamp.is_file() and not self._fault()
        seconds = time.monotonic() - self._begun
        text = closing.screen(self._study, seconds) if checked else "Done."
        if checked or not self._module:
            logger.info(text, extra={"closing": True})
