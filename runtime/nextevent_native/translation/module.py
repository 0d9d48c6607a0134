"""Translates a whole model into two LLVM modules: one to optimize, and one to leave plain."""

from collections.abc import Mapping
from types import FunctionType
from typing import Any, NamedTuple

from nextevent_native.layout import FieldName, Layouts
from nextevent_native.library.context import Context
from nextevent_native.library.runner import Runner
from nextevent_native.translation.planning import choose_inlined, reached_from
from nextevent_native.translation.routines import Program, Routine
from nextevent_native.translation.statements import translate
from nextevent_runtime.kernel.timing import Event
from nextevent_runtime.program.definition import Definition
from nextevent_runtime.program.interpreter import deep_recursion, no_collection

# Other threads run meanwhile. A failure lands here by longjmp, so no call needs to test for one.
ENTRY = """
declare ptr @PyEval_SaveThread()
declare void @PyEval_RestoreThread(ptr)
declare i32 @setjmp(ptr, ptr) returns_twice
define i32 @entry(ptr %runner) {{
  %landing = alloca [128 x i64], align 16
  store ptr %landing, ptr %runner
  %thread = call ptr @PyEval_SaveThread()
  %status = call i32 @setjmp(ptr %landing, ptr null) returns_twice
  %failed = icmp ne i32 %status, 0
  br i1 %failed, label %done, label %perform
perform:
  call void @{perform}(ptr %runner, i64 0, ptr %runner)
  br label %done
done:
  call void @PyEval_RestoreThread(ptr %thread)
  ret i32 %status
}}
"""


class Translation(NamedTuple):
    optimized: str
    plain: str
    texts: list[str]  # machine code refers to them by number


def translate_model(
    definition: Definition,
    layouts: Layouts,
    constants: Mapping[FieldName, Any],
    event_codes: Mapping[Event, int],
) -> Translation:
    with deep_recursion(), no_collection():
        program = Program(definition, layouts, constants, event_codes)
        perform = _translate_all(program)
        routines = reached_from([perform])
        roots = {r for r in routines if r.has_long_loop or r.is_declared("is_frequent")}
        if not definition.events:  # then the replications themselves are the inner loop
            roots.add(perform)
        optimized = reached_from((r for r in routines if r in roots), _is_failure)
        plain = reached_from([perform], lambda routine: routine in roots)
        failure = [routine for routine in routines if _is_failure(routine)]
        plain += [routine for routine in failure if routine not in plain]
        inlined = choose_inlined(optimized, roots)
    exported = {*roots, *failure}
    entry = ENTRY.format(perform=perform.symbol)
    return Translation(
        _module(program, optimized, exported, inlined),
        _module(program, plain, exported, set()) + entry,
        list(program.texts),
    )


def _is_failure(routine: Routine) -> bool:
    return routine.function is Context.fail


def _translate_all(program: Program) -> Routine:
    """The model's own routines go first, so that the timing routine knows what they call."""
    state = program.layouts.state
    for event in program.definition.events:
        program.event_routine(event)
    for hook in vars(state.cls).values():
        if isinstance(hook, FunctionType):
            program.routine(hook, [state])
    while program.waiting:
        translate(program, program.waiting.popleft())
    program.called_by_model = {function for function, _ in program.routines}
    runner: Any = Runner.perform
    perform = program.routine(runner, [program.layouts.struct(Runner, state)])
    while program.waiting:
        translate(program, program.waiting.popleft())
    return perform


def _module(
    program: Program, routines: list[Routine], exported: set[Routine], inlined: set[Routine]
) -> str:
    lines = []
    for routine in routines:
        linkage = "" if routine in exported else "internal "
        copying = "alwaysinline" if routine in inlined else "noinline"
        lines.append(
            f"define {linkage}{routine.header} {_attributes(routine)} {copying} "
            f"{{\n{routine.body}\n}}"
        )
    lines += [
        f"declare {routine.header} {_attributes(routine)}"
        for routine in program.routines.values()
        if routine in exported and routine not in routines
    ]
    return "\n".join([*lines, str(program.declarations)])


def _attributes(routine: Routine) -> str:
    if _is_failure(routine):
        return "nounwind cold noreturn"
    return "nounwind cold" if routine.is_declared("is_rare") else "nounwind"
