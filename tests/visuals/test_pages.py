import json
import os
import re
import shlex
import shutil
import subprocess
from base64 import b64decode
from html import unescape
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

from nextevent.commands import study_views
from nextevent.profiles import full_profile
from nextevent_analysis.estimation.means import Estimate
from nextevent_analysis.pages import drawing
from nextevent_analysis.pages.reliability import running_estimates
from support import ROOT, SPECS, compiled

MARKUP = "<img src=x onerror=document.title='hit'></script>$\\x$ & 日本"
BROWSER = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def html(cli, tmp_path):
    def write(*words):
        status, _, errors = cli(*words, "--html", "page.html")
        assert status == 0, errors
        return (tmp_path / "page.html").read_text(encoding="utf-8")

    return write


@pytest.fixture
def drawn(cli, monkeypatch):
    """Runs a command, and gives its JSON and a function from a plot's name to its axes."""

    def run(*words):
        pages = []
        monkeypatch.setattr(study_views, "write_page", lambda page, *_: pages.append(page))
        status, output, errors = cli(*words, "--html", "x.html", "--format", "json")
        assert status == 0, errors

        def axes_of(name):
            figure = Figure()
            {plot.name: plot for plot in pages[0].plots}[name].draw(figure)
            return figure.axes

        return json.loads(output), axes_of

    return run


def plot_texts(page):
    images = re.findall(r'src="data:image/svg\+xml;base64,([^"]+)"', page)
    trees = [ElementTree.fromstring(b64decode(image)) for image in images]
    return [text.text for tree in trees for text in tree.findall(".//{*}text")]


def awkward_spec(folder):
    text, quoted = (SPECS / "hand_simulation.yaml").read_text(), json.dumps(MARKUP)
    text = re.sub(r"(?m)^(name|description|time_unit): .*", lambda m: f"{m[1]}: {quoted}", text)
    (folder / "model.yaml").write_text(f"{text}scenarios: {{{quoted}: {{}}, other: {{}}}}\n")
    return folder / "model.yaml"


def test_the_answer_comes_first_and_the_command_reproduces_the_page(html, cli, tmp_path):
    page = html("run", SPECS / "bank_day.yaml", "-n", 10, "--set", "tellers=6")
    titles = re.findall("<h2>(.*?)</h2>", page)
    assert titles[:3] == ["The answer", "The estimates", "Parameters"]
    assert "average_delay (minutes)" in plot_texts(page)
    assert not re.search(r"(src|href)=\"(?!data:)|@import|url\((?!#)", page)
    _, *words = shlex.split(unescape(re.search("<pre>(.*)</pre>", page)[1]))
    assert words[-2:] == ["--seed", "1"]
    (tmp_path / "page.html").unlink()
    assert cli(*words)[0] == 0
    assert (tmp_path / "page.html").read_text(encoding="utf-8") == page


def test_text_stays_text(html, tmp_path):
    page = html("run", awkward_spec(tmp_path))
    assert "<img src=x" not in page
    assert page.count("</script>") == 1
    assert any("$\\x$ & 日本" in text for text in plot_texts(page))


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium")
def test_a_reader_steps_through_the_events_in_a_browser(html, tmp_path):
    html("run", awkward_spec(tmp_path), "--steps", 13)
    (tmp_path / "reader.html").write_text("""
        <meta charset="utf-8"><pre id="seen"></pre><iframe src="page.html"></iframe><script>
        onload = () => {
          const page = frames[0].document, get = (id) => page.getElementById(id);
          const marked = () => [...page.querySelectorAll("#changes .marked")].map(
            (row) => [...row.cells].map((cell) => cell.textContent));
          const notes = {title: page.title, heading: page.querySelector("h1").textContent};
          notes.start = [get("stepper").hidden, get("previous").disabled];
          for (const id of ["next", "next", "next", "previous"]) get(id).click();
          notes.second = [get("status").textContent, marked()];
          get("position").value = 99;
          get("position").dispatchEvent(new Event("input"));
          notes.last = [get("status").textContent, get("next").disabled];
          notes.images = [...page.images].map((image) => image.naturalWidth > 0);
          seen.textContent = JSON.stringify(notes);
        };
        </script>""")
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--allow-file-access-from-files",
        "--dump-dom",
    ]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    words = [BROWSER, *flags, f"--user-data-dir={tmp_path / 'profile'}"]
    dump = subprocess.run(
        [*words, (tmp_path / "reader.html").as_uri()],
        capture_output=True,
        encoding="utf-8",
        check=True,
        timeout=120,
    ).stdout
    notes = json.loads(unescape(re.search('<pre id="seen">(.*?)</pre>', dump)[1]))
    assert notes["title"] == notes["heading"] == MARKUP
    assert notes["start"] == [False, True]
    assert notes["second"][0] == "Step 2: arrival, at 1.6"
    assert ["line (arrived)", "[]", "[1.6]"] in notes["second"][1]
    assert "busy" not in [row[0] for row in notes["second"][1]]
    assert notes["last"] == ["Step 13: departure, at 8.6", True]
    assert notes["images"] == [True] * 4


def test_the_step_plot_and_the_levels_are_the_textbook_run(drawn):
    _, axes_of = drawn("run", SPECS / "hand_simulation.yaml")
    queue, busy = axes_of("over-time")
    for axes, area in ((queue, 9.9), (busy, 7.7)):
        times, levels = axes.lines[0].get_data()
        assert np.diff(times) @ levels[:-1] == pytest.approx(area)
    assert busy.get_xlabel() == "time (minutes)"
    heights = [bar.get_height() for bar in axes_of("levels-queue_length")[0].patches]
    assert heights == pytest.approx(100 * np.array([3.2, 2.3, 1.7, 1.4]) / 8.6)


def test_the_histograms_are_of_the_run_itself_and_theory_lies_over_them(drawn):
    answer, axes_of = drawn("run", SPECS / "mmck.yaml", "--set", "K=4", "arrival_rate=2", "-n", 3)
    measures = answer["scenarios"][0]["measures"]
    (axes,) = axes_of("levels-counter.in_station")
    shares = np.array([bar.get_height() for bar in axes.patches]) / 100
    assert shares @ np.arange(5) == pytest.approx(measures["counter.L"]["mean"])
    assert axes.lines[0].get_ydata() == pytest.approx(100 * np.array([1, 2, 2, 2, 2]) / 9)
    bars = axes_of("histogram-counter.wait")[0].patches
    waiting = measures["counter.p_wait"]["mean"] / (1 - measures["counter.p_reject"]["mean"])
    assert sum(bar.get_height() for bar in bars) / 100 == pytest.approx(waiting - 0.002, abs=1e-3)


def test_ten_million_events_give_a_small_page(html):
    page = html(
        "run", SPECS / "mm1.yaml", "--set", "customers=5e6", "mean_service=0.9", "--steps", 5000
    )
    assert re.search(r"The whole run: 10,000,0\d\d events", " ".join(plot_texts(page)))
    assert len(page.encode()) < 1_000_000


def test_welch_has_the_chosen_cut_and_the_error_reaches_its_target(drawn):
    words = ("--set", "mean_service=0.8", "--warmup", "auto", "--length", 500, "--precision", "20%")
    answer, axes_of = drawn("run", SPECS / "mm1.yaml", *words, "--measure", "average_delay")
    (scenario,) = answer["scenarios"]
    assert (
        axes_of("warm-up-average_delay")[0].lines[-1].get_xdata()[0]
        == scenario["steady_state"]["warmup"]
        > 0
    )
    errors, goal = axes_of("replications-average_delay")[1].lines
    found = scenario["measures"]["average_delay"]
    assert errors.get_xydata()[-1] == pytest.approx(
        [scenario["replications"], 100 * found["half_width"] / found["mean"]]
    )
    assert goal.get_ydata()[0] == pytest.approx(100 * 0.2 / 1.2)


def test_each_point_of_the_running_estimate_is_that_of_so_many_replications():
    values = 1e9 + np.random.default_rng(1).exponential(size=40)
    for count, mean, half_width in zip(*running_estimates(Estimate(values, 0.9, 2)), strict=True):
        direct = Estimate(values[: int(count)], 0.9, 2)
        assert (mean, half_width) == pytest.approx((direct.mean, direct.half_width), abs=1e-5)


def test_a_sweep_is_a_curve_or_a_heat_map(drawn):
    words = ("compare", SPECS / "inventory.yaml", "-n", 3, "--measure", "total", "--sweep")
    answer, axes_of = drawn(*words, "reorder_point=30,10,20")
    means = {
        s["parameters"]["reorder_point"]: s["measures"]["total"]["mean"]
        for s in answer["scenarios"]
    }
    assert axes_of("sweep-total")[0].lines[0].get_xydata().tolist() == sorted(
        map(list, means.items())
    )
    answer, axes_of = drawn(*words, "reorder_point=10,20,30", "months=12,24")
    axes = axes_of("sweep-total")[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("reorder_point", "months (months)")
    (corner,) = [s for s in answer["scenarios"] if s["name"] == "reorder_point=30,months=12"]
    assert axes.images[0].get_array()[0, 2] == corner["measures"]["total"]["mean"]


def test_a_selection_leads_with_its_choice(html):
    words = "--scenario", "s60_S100", "s20_S60", "--minimize", "total", "--delta", 5
    page = html("select", SPECS / "inventory.yaml", *words)
    assert re.search('class="figure">(\\w+)', page)[1] == "s20_S60"
    assert "One run over time: s20_S60" in page


def test_only_what_is_surely_a_time_gets_the_unit():
    spec = compiled((SPECS / "bank_day.yaml").read_text())
    profile = full_profile(spec, spec.definition())
    assert profile.times == {"average_delay"}  # finish_hours is now / 60
    assert profile.time_parameters == {"mean_interarrival", "mean_service", "closing_time"}


@pytest.mark.parametrize(
    "path", ["specs/three_components.yaml", "specs/workshop.yaml", "generated/mm1.py"]
)
def test_other_kinds_of_model_have_a_page(html, path):
    assert plot_texts(html("run", ROOT / path, "-n", 5))


@pytest.mark.parametrize(("form", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml")])
def test_the_plots_of_a_fit_as_files(html, tmp_path, form, start):
    values = np.random.default_rng(1).exponential(2, 200)
    (tmp_path / "desk.csv").write_text("service\n" + "\n".join(map(str, values)))
    page = html(
        "fit", "desk.csv", "--family", "exponential", "--plots", "a/b", "--plot-format", form
    )
    assert f"mean {values.mean():.4g}" in page
    files = sorted((tmp_path / "a/b").iterdir())
    assert [file.name for file in files] == [f"density.{form}", f"q-q.{form}"]
    assert all(file.read_bytes().startswith(start) for file in files)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--html", "mine.yaml"], "would overwrite mine.yaml"),
        (["--html", "."], "is a folder"),
        (["--plots", "mine.yaml/plots"], "is not a folder"),
        (["--plot-format", "svg"], "is for --plots"),
    ],
)
def test_a_bad_destination_is_refused_before_the_run(cli, tmp_path, words, message):
    shutil.copy(SPECS / "mm1.yaml", "mine.yaml")
    status, output, errors = cli("run", "mine.yaml", *words)
    assert (status, output) == (2, "")
    assert message in errors
    assert (tmp_path / "mine.yaml").read_text() == (SPECS / "mm1.yaml").read_text()


def test_without_matplotlib_one_line_says_what_to_install(cli, monkeypatch):
    monkeypatch.setattr(drawing, "find_spec", lambda _: None)
    status, output, errors = cli("run", SPECS / "mm1.yaml", "--html", "page.html")
    assert (status, output, errors.count("\n")) == (1, "", 1)
    assert "[plot]" in errors
