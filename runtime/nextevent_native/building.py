"""Gets a model's machine code: from the cache, from LLVM here, or from LLVM in another process."""

import contextlib
import marshal
import os
import subprocess
import sys
import tempfile
import threading
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import IO, TYPE_CHECKING

from nextevent_native import cache
from nextevent_native.model import NativeModel
from nextevent_runtime.errors import NativeBuildError
from nextevent_runtime.program.definition import Definition

if TYPE_CHECKING:
    from nextevent_native.llvm import Loaded

_lock = threading.RLock()  # LLVM is not safe for threads
_builds: "weakref.WeakKeyDictionary[Definition, dict[str, Build]]" = weakref.WeakKeyDictionary()


@contextlib.contextmanager
def as_build_error(definition: Definition) -> Iterator[None]:
    """For a module that was edited by hand, or a system that we have not met."""
    try:
        yield
    except NativeBuildError:
        raise
    except Exception as error:
        cause = next((line for line in str(error).splitlines() if line.strip()), "")
        raise NativeBuildError(
            f"the native engine cannot run {definition.name} ({cause or type(error).__name__})"
        ) from error


def build_of(model: NativeModel) -> "Build":
    """The scenarios and threads of a model share one."""
    with _lock:
        builds = _builds.setdefault(model.definition, {})
        return builds.setdefault(model.identity, Build())


class Background:
    """LLVM in a process, which can be ended at any moment and whose crash harms nothing."""

    def __init__(self) -> None:
        # Files, since a full pipe would hold the process up until it is read.
        self._output, self._errors = tempfile.TemporaryFile(), tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            [sys.executable, "-P", Path(__file__).with_name("llvm.py")],
            stdin=subprocess.PIPE,
            stdout=self._output,
            stderr=self._errors,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            start_new_session=True,  # Ctrl-C is for the parent, which then ends it
        )
        self.close = weakref.finalize(self, _end, self._process, self._output, self._errors)

    def send(self, optimized: str, plain: str) -> None:
        assert self._process.stdin is not None
        # If it has ended already, `objects` says why.
        with contextlib.suppress(OSError), self._process.stdin as requests:
            marshal.dump((optimized, plain), requests)

    @property
    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def objects(self) -> list[bytes]:
        if status := self._process.wait():
            self._errors.seek(0)
            lines = self._errors.read().decode(errors="replace").splitlines()
            raise RuntimeError(lines[-1] if lines else f"LLVM ended with status {status}")
        self._output.seek(0)
        return list(marshal.load(self._output))


def _end(process: "subprocess.Popen[bytes]", *files: IO[bytes]) -> None:
    process.kill()
    with contextlib.suppress(OSError), process:
        pass  # leaving closes its pipe and waits
    for file in files:
        file.close()


class Build:
    """It holds no model, so that it goes when its definition does."""

    def __init__(self) -> None:
        self.code: Loaded | None = None
        self.texts: list[str] = []
        self.warnings: list[str] = []
        self._background: Background | None = None
        self._cache_fault = ""

    @property
    def is_under_way(self) -> bool:
        return self._background is not None and not self._background.has_ended

    def begin(self, model: NativeModel) -> None:
        """Let LLVM work in the background, unless the cache has the code."""
        with _lock, as_build_error(model.definition):
            if self.code or self._background or self._load_cached(model):
                return
            background = Background()  # it loads LLVM while the model is translated
            translation = model.translate()
            background.send(translation.optimized, translation.plain)
            self._background, self.texts = background, translation.texts
            _cache_file(model)  # which loads LLVM here too, while there is time

    def finish(self, model: NativeModel) -> "Loaded":
        """Wait for the code, or build it now."""
        with _lock, as_build_error(model.definition):
            if self.code is None and (self._background or not self._load_cached(model)):
                built = self._build(model)
                self._load(built)
                self._save(_cache_file(model), built)
            assert self.code is not None
            return self.code

    def _build(self, model: NativeModel) -> cache.Built:
        from nextevent_native.llvm import object_code

        background, self._background = self._background, None
        if background:
            with contextlib.closing(background):
                return cache.Built(background.objects(), self.texts)
        optimized, plain, texts = model.translate()
        return cache.Built(object_code(optimized, plain), texts)

    def _load_cached(self, model: NativeModel) -> bool:
        try:
            built = cache.read(_cache_file(model)) if cache.may_hold(model.identity) else None
        except cache.UnusableError as error:
            built, self._cache_fault = None, str(error)
        if built:
            self._load(built)
        return built is not None

    def _load(self, built: cache.Built) -> None:
        from nextevent_native.llvm import Loaded

        self.code, self.texts = Loaded(built.objects), built.texts

    def _save(self, path: Path, built: cache.Built) -> None:
        try:
            cache.write(path, built)
        except OSError as error:
            self.warnings.append(
                f"cannot keep machine code in {path.parent} ({error.strerror}), so each run "
                "builds it again; NEXTEVENT_CACHE_DIR names another folder"
            )
        else:
            if self._cache_fault:
                self.warnings.append(
                    f"could not load the machine code in {path} ({self._cache_fault}), "
                    "so it was built again"
                )


def _cache_file(model: NativeModel) -> Path:
    from nextevent_native.llvm import processor

    return cache.path_for(model.identity, processor())
