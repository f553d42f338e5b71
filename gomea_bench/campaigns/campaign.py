"""A campaign: what `Optimizer` and the commands `ask` and `tell` do."""

import json
import secrets
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from gomea_bench.alphabet import as_text
from gomea_bench.campaigns.answers import Matcher, Receipt, Told
from gomea_bench.campaigns.batch_files import QuestionIds, batch_rows, read_batch
from gomea_bench.campaigns.questions import Question
from gomea_bench.campaigns.remembered import CAMPAIGN_ID, last_remembered
from gomea_bench.campaigns.state import CampaignState
from gomea_bench.campaigns.thread import AlgorithmThread
from gomea_bench.checkpoints.records import Kind, Record
from gomea_bench.engine.jit import Array
from gomea_bench.errors import InputError, ObjectiveError
from gomea_bench.evaluation.history import key_of
from gomea_bench.execution.execution import Execution
from gomea_bench.execution.result import Result, solution_in_words
from gomea_bench.measuring.record import NO_VALUES, Evaluation, are_same, failed
from gomea_bench.problems.user.checking import as_number, as_numbers


class Campaign:
    """Turns questions and answers into records, writes them, and only then lets them change its state.

    Each public method passes a private one to the algorithm's thread. A campaign knows nothing of its `Optimizer`, so
    that an abandoned one is collected, and closes it.
    """

    def __init__(self, execution: Execution, options: dict[str, Any]) -> None:
        """Replay what the checkpoint holds. The `options` are logged with the first new record, if they are new."""
        assert execution.evaluations is not None
        self.problem = execution.spec.problem
        self._execution = execution
        self._evaluations = execution.evaluations
        self._logged_options = last_remembered(self._evaluations.records)
        self._options = options | {CAMPAIGN_ID: self._logged_options.get(CAMPAIGN_ID) or secrets.token_hex(8)}
        self._last_answer: Record | None = None
        self._thread = AlgorithmThread(self._work)
        try:
            self._state = CampaignState(execution, self._thread.serve_next)  # here, where Ctrl-C can end compiling
            self._thread.start()
            self._thread.call(self._raise_any_error)
        except BaseException:
            self.close()
            raise

    def ask(self, count: int) -> list[Question]:
        """Up to `count` new questions."""
        while (questions := self._thread.call(partial(self._ask, count))) is None:
            pass
        return questions

    def tell(self, bits: Array, value: Any, is_replicate: bool) -> list[str]:
        """Take one value. Returns what the user should be warned of."""
        receipt = self._thread.call(partial(self._tell, bits, value, is_replicate))
        self._raise_any_error()
        return receipt.messages

    def correct(self, bits: Array, old: Any, new: Any) -> None:
        self._thread.call(partial(self._correct, bits, old, new))
        self._raise_any_error()

    def ask_batch(self, count: int | None) -> list[list[Any]]:
        """The rows of a file with `count` new questions, or with None the open ones."""
        questions = self.pending() if count is None else self.ask(count)
        self._thread.call(partial(self._write, []))  # the ids depend on the campaign's id, so that must be logged
        return batch_rows(self.problem, questions, self._ids())

    def tell_batch(self, path: Path) -> Receipt:
        """Take the values of a filled-in file, all or none."""
        receipt = self._thread.call(partial(self._tell_batch, path))
        self._raise_any_error()
        return receipt

    def pending(self) -> list[Question]:
        return self._thread.read(lambda: list(self._state.questions.open.values()))

    def is_done(self) -> bool:
        return self._thread.read(self._is_done)

    def result(self) -> Result:
        return self._thread.call(self._result)

    def close(self) -> None:
        self._thread.close()
        self._execution.close()

    # All that follows runs in the algorithm's thread, while that lives.

    def _work(self) -> None:
        self._state.search()
        self._apply_corrections()
        while self._thread.serve_next():
            self._apply_corrections()

    def _apply_corrections(self) -> None:
        """Make the state afresh from the records, and search again, whenever a correction has outdated it."""
        try:
            while self._state.is_outdated:
                seconds = self._execution.reporter.run.seconds
                self._state = CampaignState(self._execution, self._thread.serve_next)
                self._state.history.run.backdate(seconds)
                self._state.search()
        except BaseException as error:  # the thread must live on, to answer with it
            self._state.outcome = error
            self._state.is_outdated = False

    def _write(self, records: list[Record]) -> list[Record]:
        options = []
        if self._options != self._logged_options:
            options = [Record(Kind.OPTIONS, note=json.dumps(self._options))]
        if not (options or records):
            return []
        records = self._evaluations.write(options + records)[len(options) :]
        self._logged_options = self._options
        self._state.add(records)
        if self._state.is_outdated and self._state.outcome is not None and self._thread.is_closed:
            self._apply_corrections()
        return records

    def _ask(self, count: int) -> list[Question] | None:
        """None if the algorithm must move on first. The caller then asks again."""
        self._raise_any_error()
        state = self._state
        if self._is_done():
            raise InputError(self._why_it_has_ended())
        if (final := self._final_solution()) is not None:
            return self._ask_final(final, count)
        open_solutions = [each.bits for each in state.questions.open_in_search()]
        count = min(count, state.history.left - len(open_solutions))
        if count <= 0:
            raise InputError("all evaluations that max_evaluations leaves are open; tell their values, or None if lost")
        overdue = state.questions.overdue(state.history.run.evaluations)
        if late := [each for each in overdue if key_of(each.bits) not in state.evaluator.overdue]:
            self._write([Record(Kind.OVERDUE, each.solution) for each in late])
            return None
        found = self._solutions_to_ask(count, open_solutions)
        if not found and open_solutions:
            raise InputError("there is no new solution to ask for; tell the values of those that are open")
        if not found:
            state.history.stop_for_want_of_solutions()
            return None
        return self._pose(Kind.ASKED, found)

    def _solutions_to_ask(self, count: int, open_solutions: list[Array]) -> list[Array]:
        """The one that the algorithm waits for, then those that it is likely to want next, and then others."""
        wanted, evaluator = self._state.wanted, self._state.evaluator
        open_keys = set(map(key_of, open_solutions))
        found = [] if wanted is None or key_of(wanted) in open_keys else [wanted]
        if len(found) < count:
            found += evaluator.ahead(count - len(found), besides={*open_keys, *map(key_of, found)})
        if len(found) < count:
            found += evaluator.extras(count - len(found), open_solutions + found)
        return found

    def _ask_final(self, solution: str, count: int) -> list[Question]:
        """New questions while some are needed. After that the open ones again, since the run needs their answers."""
        needed = self.problem.noisy - len(self._final_draws(solution))
        open_questions = [each for each in self._state.questions.open_for(solution) if each.is_final]
        if needed <= len(open_questions):
            return open_questions[: min(count, needed)]
        bits = self.problem.space.text_to_bits(solution)
        return self._pose(Kind.ASKED_FINAL, [bits] * min(count, needed - len(open_questions)))

    def _pose(self, kind: Kind, solutions: list[Array]) -> list[Question]:
        if self._thread.caller_has_left:  # nobody would get these questions
            return []
        records = self._write([Record(kind, self.problem.space.bits_to_text(x)) for x in solutions])
        answers = self._state.history.run.evaluations
        return [Question.of(record, x, answers) for record, x in zip(records, solutions, strict=True)]

    def _tell(self, bits: Array, value: Any, is_replicate: bool) -> Receipt:
        matcher = self._matcher()
        matcher.add_value(self._told(bits, self._as_values(value)), is_replicate)
        record, last = matcher.receipt.records[0], self._last_answer
        is_unexpected = record.kind == Kind.GIVEN and not (is_replicate or self.problem.noisy)
        is_last_answer = last is not None and last.solution == record.solution
        if is_unexpected and is_last_answer and last and are_same(last.evaluation.values, record.evaluation.values):
            raise InputError("this value has been told already")
        self._write(matcher.receipt.records)
        self._last_answer = record if record.kind == Kind.ANSWER else None
        return matcher.receipt

    def _correct(self, bits: Array, old: Any, new: Any) -> None:
        matcher = self._matcher()
        matcher.add_correction(self._told(bits, self._as_values(new)), old=self._as_values(old) or NO_VALUES)
        self._write(matcher.receipt.records)
        self._last_answer = None

    def _tell_batch(self, path: Path) -> Receipt:
        matcher = self._matcher()
        filled = []
        for row in read_batch(path, self.problem, self._ids()):
            if row.values is None:
                matcher.receipt.counts["empty"] += 1
                continue
            place = f"{path}, row {row.number}"
            try:
                told = self._told(row.bits, None if Evaluation(row.values).has_nan else row.values)
            except ObjectiveError as error:
                raise InputError(f"{place}: {error}") from None
            filled.append(told._replace(place=place, question=row.question, is_foreign=row.is_foreign, notes=row.notes))
        matcher.add_rows(filled)
        self._write(matcher.receipt.records)
        return matcher.receipt

    def _matcher(self) -> Matcher:
        return Matcher(self._state.questions, bool(self.problem.noisy), self._final_solution())

    def _ids(self) -> QuestionIds:
        return QuestionIds(self.problem, self._options[CAMPAIGN_ID], self._state.questions.solutions)

    def _as_values(self, value: Any) -> tuple[float, ...] | None:
        if value is None:
            return None
        return as_numbers(value, self.problem.objectives) if self.problem.minimized else (as_number(value),)

    def _told(self, bits: Array, values: tuple[float, ...] | None) -> Told:
        """A solution with its checked evaluation. None is a failure."""
        space = self.problem.space
        codes = space.from_bits(bits)
        evaluation = failed("told as failed")
        if values is not None:
            evaluation = Evaluation(values, self._evaluations.measure.violation(codes))
        if evaluation.has_nan and not (evaluation.violation or evaluation.failure):
            if not self.problem.skip_failures:
                raise ObjectiveError("NaN is no value; tell None for a failed measurement")
            evaluation = failed("told as NaN")
        self._state.history.check(bits, evaluation)
        place = f"the solution {solution_in_words(space.shown(bits), codes)}"
        return Told(solution=as_text(codes), evaluation=evaluation, place=place)

    def _final_solution(self) -> str | None:
        """Under noise, a search that has ended is followed by fresh measurements of its solution."""
        outcome = self._state.outcome
        if self.problem.noisy and isinstance(outcome, Result) and self._execution.reporter.has_values:
            return as_text(outcome.codes)
        return None

    def _final_draws(self, solution: str) -> list[Evaluation]:
        return [each.evaluation for each in self._state.questions.measurements_of(solution) if each.kind == Kind.FINAL]

    def _is_done(self) -> bool:
        if (final := self._final_solution()) is not None and not self._thread.is_closed:
            return len(self._final_draws(final)) >= self.problem.noisy
        return self._state.outcome is not None

    def _why_it_has_ended(self) -> str:
        history = self._state.history
        if history.run.status == "infeasible" and history.best:
            least = history.best.violation
            return f"no feasible solution was found; the least violation is {least:.6g}. Check the constraint"
        return f"the run has ended ({history.run.status or 'converged'}); see done and result"

    def _result(self) -> Result:
        outcome, reporter = self._state.outcome, self._execution.reporter
        if self._state.history.best is None or not (reporter.has_values or outcome):
            raise InputError("there is no result yet; ask for a solution, and tell its value")
        if not isinstance(outcome, Result):
            return reporter.result("running" if outcome is None else "failed")
        if (final := self._final_solution()) is not None and (draws := self._final_draws(final)):
            result = reporter.measured_afresh(outcome, draws)
            return replace(result, evaluations=reporter.run.evaluations, failures=self._state.history.failures)
        status = "solved" if reporter.run.status == "solved" else outcome.status  # a late answer may reach the target
        return replace(reporter.result(status), seconds=outcome.seconds)

    def _raise_any_error(self) -> None:
        if isinstance(self._state.outcome, BaseException):
            raise self._state.outcome
