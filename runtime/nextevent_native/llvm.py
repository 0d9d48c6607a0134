"""All that needs llvmlite: from LLVM's language to object code, and from that to a function.

It imports nothing of ours, so that it starts quickly as a program of its own. As that, it reads
the arguments of `object_code` from standard input, and writes the result to standard output.
"""

import ctypes
import marshal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import llvmlite.binding as llvm

PYTHON_FUNCTIONS = (
    "PyEval_SaveThread",
    "PyEval_RestoreThread",
    "PyGILState_Ensure",
    "PyGILState_Release",
    "PyErr_CheckSignals",
)


@cache
def _features() -> str:
    try:
        return str(llvm.get_host_cpu_features().flatten())
    except RuntimeError:  # on systems where LLVM cannot ask
        return ""


def processor() -> str:
    """Object code is good only for this kind."""
    return f"{llvm.get_process_triple()} {llvm.get_host_cpu_name()} {_features()}"


def _machine(level: int) -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(
        cpu=llvm.get_host_cpu_name(),
        features=_features(),
        opt=level,
        reloc="static" if target.name.startswith("x86") else "default",
        codemodel="jitdefault",
        jit=True,
    )


def _parsed(text: str, machine: Any) -> Any:
    module = llvm.parse_assembly(text)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    return module


def _optimize(module: Any, machine: Any) -> None:
    """LLVM's standard pipeline takes several times as long, and its code is no faster."""
    passes = llvm.create_new_module_pass_manager()
    passes.add_sroa_pass()
    passes.add_simplify_cfg_pass()
    passes.add_always_inliner_pass()
    passes.add_global_dead_code_eliminate_pass()
    passes.add_dead_arg_elimination_pass()
    passes.add_instruction_combine_pass()
    passes.add_simplify_cfg_pass()
    passes.add_loop_rotate_pass()
    options = llvm.create_pipeline_tuning_options()
    passes.run(module, llvm.create_pass_builder(machine, options))


@contextmanager
def _keeping_selects() -> Iterator[None]:
    """On x86 LLVM turns a select back into a branch, even one that is marked unpredictable."""
    is_x86 = llvm.get_process_triple().startswith("x86")
    if is_x86:
        llvm.set_option("", "-x86-cmov-converter=false")
    try:
        yield
    finally:
        if is_x86:  # the option holds for every user of LLVM in this process
            llvm.set_option("", "-x86-cmov-converter=true")


def object_code(optimized: str, plain: str) -> list[bytes]:
    careful, quick = _machine(1), _machine(0)
    module = _parsed(optimized, careful)
    _optimize(module, careful)
    with _keeping_selects():
        return [careful.emit_object(module), quick.emit_object(_parsed(plain, quick))]


def _address(function: Any) -> int | None:
    return ctypes.cast(function, ctypes.c_void_p).value


def _declare_symbols() -> None:
    for name in PYTHON_FUNCTIONS:
        llvm.add_symbol(name, _address(getattr(ctypes.pythonapi, name)))
    if sys.platform == "win32":
        # With a null frame, this setjmp makes longjmp skip the unwinding that our code lacks.
        save, restore = ctypes.cdll.msvcrt._setjmp, ctypes.cdll.msvcrt.longjmp
    else:
        save, restore = ctypes.CDLL(None)._setjmp, ctypes.CDLL(None)._longjmp
    llvm.add_symbol("setjmp", _address(save))
    llvm.add_symbol("longjmp", _address(restore))


class Loaded:
    """Machine code in this process. Calling it raises what a signal handler raised."""

    def __init__(self, objects: Sequence[bytes]) -> None:
        llvm.check_jit_execution()
        _declare_symbols()
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine(0))
        for code in objects:
            self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()
        address = self._engine.get_function_address("entry")
        if not address:
            raise RuntimeError("the object code has no entry point")
        self._entry = ctypes.PYFUNCTYPE(ctypes.c_int32, ctypes.c_void_p)(address)

    def fails(self, runner_address: int) -> bool:
        return bool(self._entry(runner_address))


if __name__ == "__main__":
    marshal.dump(object_code(*marshal.load(sys.stdin.buffer)), sys.stdout.buffer)
