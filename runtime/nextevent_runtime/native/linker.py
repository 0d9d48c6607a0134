"""Links LLVM modules into one optimized object file, and loads such a file."""

import ctypes
import re
from collections.abc import Mapping, Sequence
from typing import Any

import llvmlite.binding as llvm

ENTRY = "nextevent_entry"
PYTHON_FUNCTIONS = (
    "PyEval_SaveThread",
    "PyEval_RestoreThread",
    "PyGILState_Ensure",
    "PyGILState_Release",
    "PyErr_CheckSignals",
)
# Other threads run meanwhile. The first two arguments are Numba's, for a result and an exception.
ENTRY_SOURCE = """
declare ptr @PyEval_SaveThread()
declare void @PyEval_RestoreThread(ptr)
declare i32 @"{perform}"(ptr, ptr, ptr, ptr)
define i32 @{entry}(ptr %runner) {{
  %result = alloca ptr
  %exception = alloca ptr
  %thread = call ptr @PyEval_SaveThread()
  %status = call i32 @"{perform}"(ptr %result, ptr %exception, ptr %runner, ptr %runner)
  call void @PyEval_RestoreThread(ptr %thread)
  ret i32 %status
}}
"""
# Rarely run: inlining them would only slow the compiler and crowd the timing routine.
COLD = re.compile(
    r"\.(grow|make_room|add_slots|new_words|unusual_number|unprepared_log|never|_sweep|check_memory"
    r"|check_progress|clear_statistics|_awaits|_end_with_last_event|measure)$"
)


# The steps of every event. In a small model, copying them into each caller pays.
HOT = re.compile(
    r"\.(schedule|insert|heappush|heapreplace|rise|exponential|logs|numbers|add|update|observe)$"
)
SMALL_MODEL = 150  # functions, the runtime's included


def host() -> str:
    """Object code is good only for this kind of processor."""
    return f"{llvm.get_process_triple()} {llvm.get_host_cpu_name()} {_features()}"


def _features() -> str:
    try:
        return str(llvm.get_host_cpu_features().flatten())
    except RuntimeError:
        return ""


def _machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(
        cpu=llvm.get_host_cpu_name(),
        features=_features(),
        opt=2,
        reloc="static" if target.name.startswith("x86") else "default",
        codemodel="jitdefault",
        jit=True,
    )


def link(
    sources: Sequence[str], defined: Mapping[str, tuple[str, str]], entry: str
) -> bytes:
    """`defined` maps the symbol that callers use to Numba's symbol and the function's name."""
    machine = _machine()
    sources = [ENTRY_SOURCE.format(entry=ENTRY, perform=entry), *sources]
    modules = []
    for source in sources:
        source = re.sub(
            r'"(nextevent\.\d+\.)"', lambda name: f'"{defined[name[1]][0]}"', source
        )
        modules.append(llvm.parse_assembly(source))
        modules[-1].triple, modules[-1].data_layout = (
            machine.triple,
            str(machine.target_data),
        )
    while len(modules) > 1:  # in pairs, as each link walks the whole of its target
        for kept, merged in zip(modules[::2], modules[1::2], strict=False):
            kept.link_in(merged)
        modules = modules[::2]
    module, names = modules[0], dict(defined.values())
    for symbol in (*module.functions, *module.global_variables):
        if not symbol.is_declaration and symbol.name != ENTRY:
            symbol.linkage = "internal"
        if COLD.search(names.get(symbol.name, "")):
            symbol.add_function_attribute("noinline")
        elif len(names) < SMALL_MODEL and HOT.search(names.get(symbol.name, "")):
            symbol.add_function_attribute("alwaysinline")
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_vectorization = options.slp_vectorization = options.loop_unrolling = (
        False
    )
    passes = llvm.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
    return bytes(machine.emit_object(module))


class Loaded:
    """Machine code in this process. Calling it raises what a signal handler raised."""

    def __init__(self, code: bytes) -> None:
        for name in PYTHON_FUNCTIONS:
            llvm.add_symbol(
                name,
                ctypes.cast(getattr(ctypes.pythonapi, name), ctypes.c_void_p).value,
            )
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()
        prototype = ctypes.PYFUNCTYPE(ctypes.c_int32, ctypes.c_void_p)
        self._entry = prototype(self._engine.get_function_address(ENTRY))

    def failed(self, runner_address: int) -> bool:
        return bool(self._entry(runner_address) == -1)
