"""The errors that users see. Each one's text is complete without a traceback."""

from typing import NoReturn


def printable(text: str) -> str:
    """Keep a name from breaking a line or steering the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


class NexteventError(Exception):
    """Bad input or a failed run: exit status 1."""

    exit_status = 1

    def __str__(self) -> str:
        return f"error: {super().__str__()}"


class UsageError(NexteventError, ValueError):
    """A wrong call, such as an unknown parameter: exit status 2."""

    exit_status = 2


class MachineError(NexteventError):
    """A disk, a worker or a cluster has failed. The same call may work another time."""


class MissingExtraError(NexteventError):
    """An optional dependency is not installed."""

    @classmethod
    def needed_by(cls, feature: str, package: str, extra: str) -> "MissingExtraError":
        return cls(f"{feature} needs {package}: pip install 'nextevent[{extra}]'")


class NativeBuildError(NexteventError):
    """llvmlite is there, but cannot compile the model."""


class Fault(Exception):
    """The bare cause of a failure. The engine adds the place and the time."""


class RunError(NexteventError):
    """A replication failed."""

    def __init__(self, cause: str) -> None:
        super().__init__(cause)
        self.cause = cause
        self.routine = ""
        self.event = ""
        self.time: float | None = None
        self.replication: int | None = None
        self.scenario = ""
        self.place = ""
        self.excerpt = ""
        self.replay_options: list[str] = []
        self.program = ""

    def __str__(self) -> str:
        where = [f"in event {self.event}"] if self.event else []
        if self.routine and self.routine != self.event:
            where.append(f"in {self.routine}")
        if self.time is not None:
            where.append(f"at time {self.time:.10g}")
        if self.replication is not None:
            where.append(f"in replication {self.replication}")
        if self.scenario:
            where.append(f"of scenario {printable(self.scenario)}")
        prefix = f"{self.place}: " if self.place else ""
        lines = [f"{prefix}error: {printable(self.cause)}", self.excerpt]
        if where:
            lines.append("  " + ", ".join(where))
        if self.program and self.replay_options:
            lines.append(f"  replay it: {self.program} {printable(' '.join(self.replay_options))}")
        return "\n".join(filter(None, lines))


def describe_fault(message: str, name: str, *values: float) -> str:
    shown = (f"{value:.15g}" for value in values)
    return message.format(*shown, name=name)


def fail(message: str, name: str = "", a: float = 0.0, b: float = 0.0, c: float = 0.0) -> NoReturn:
    """Stop the replication. The text stays a template, since machine code cannot format it."""
    raise Fault(describe_fault(message, name, a, b, c))
