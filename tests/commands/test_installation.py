"""The distribution works away from the checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib

import pytest
from packaging.requirements import Requirement

from support import ROOT, SPECS


def call(*words, **options):
    done = subprocess.run(
        [*map(str, words)], capture_output=True, encoding="utf-8", check=False, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_compile_and_run_after_installing(origin, tmp_path):
    source, target, work = tmp_path / "source", tmp_path / "site", tmp_path / "work"
    shutil.copytree(
        ROOT,
        source,
        ignore=shutil.ignore_patterns(".*", "build", "dist", "*.egg-info", "__pycache__"),
    )
    if origin == "wheel":  # by way of a source distribution, which must be complete too
        call(sys.executable, "-m", "build", "--no-isolation", "-o", tmp_path / "dist", source)
        (package,) = (tmp_path / "dist").glob("*.whl")
    else:
        git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "test"]):
            call(*git, *step)
        package = f"git+{source.as_uri()}"
    call(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-index",
        "--no-deps",
        "--no-build-isolation",
        "--target",
        target,
        package,
    )
    shutil.rmtree(source)
    (work / "specs").mkdir(parents=True)
    shutil.copy(SPECS / "mm1.yaml", work / "specs")
    # -S skips the hook of an editable install, so only the copy in `target` can be found.
    path = os.pathsep.join([str(target), sysconfig.get_path("purelib")])

    def python(*words):
        return call(sys.executable, "-S", *words, cwd=work, env=os.environ | {"PYTHONPATH": path})

    program = target / "bin/nextevent"
    assert python("-c", "import nextevent; print(nextevent.__file__)").startswith(str(target))
    python(program, "compile")
    assert "1027.915" in python("generated/mm1.py", "--generator", "pmmlcg")
    assert "1027.915" in python(program, "run", "specs/mm1.yaml", "--generator", "pmmlcg")
    python(program, "new", "mine", "--from", "inventory")
    assert "ok" in python(program, "check", "mine.yaml")


@pytest.mark.parametrize(
    ("machine", "newest_wheel"),
    [
        ("CPython 3.11 linux x86_64", "0.50.0"),
        ("CPython 3.15 linux aarch64", "0.50.0"),
        ("CPython 3.13 darwin arm64", "0.50.0"),
        ("CPython 3.12 win32 AMD64", "0.50.0"),
        ("CPython 3.13 darwin x86_64", "0.45.1"),
        ("CPython 3.14 darwin x86_64", None),
        ("CPython 3.11 linux armv7l", None),
        ("CPython 3.11 freebsd14 amd64", None),
        ("CPython 3.16 linux x86_64", None),
        ("PyPy 3.11 linux x86_64", None),
    ],
)
def test_llvmlite_is_required_only_where_it_has_a_wheel(machine, newest_wheel):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    keys = "platform_python_implementation python_version sys_platform platform_machine"
    environment = dict(zip(keys.split(), machine.split(), strict=True))
    ranges = [
        found.specifier
        for found in map(Requirement, project["dependencies"])
        if found.name == "llvmlite" and found.marker.evaluate(environment)
    ]
    versions = ["0.45.1", "0.46.0", "0.50.0", "0.51.0"]
    allowed = [version for wanted in ranges for version in wanted.filter(versions)]
    assert max(allowed, default=None) == newest_wheel
    (extra,) = map(Requirement, project["optional-dependencies"]["fast"])
    assert extra.marker is None and all(version in extra.specifier for version in allowed)
