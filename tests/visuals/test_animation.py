"""What Chromium draws at a time is what the model has then, and the controls work."""

import json
import random
from collections import Counter

import pytest

from nextevent_analysis.pages.animation import film, recording
from nextevent_analysis.pages.animation.film import Window
from support import SPECS, compiled
from visuals.browsing import needs_browser, notes_of
from visuals.filming import filmed, started, states_at

pytestmark = needs_browser

MARKUP = "</script><img src=x onerror=alert(1)>"
SHOP = """
    record_visits: true
    attributes: {kind: {one_of: [rush, usual]}}
    distributions:
      time: {args: {m: float}, exponential: {mean: m}}
      mix: {discrete: {values: [rush, usual], weights: [1, 2]}}
    pools: {fitter: {shifts: {on_duty: [2, 1], durations: 15}}}
    sources: {jobs: {every: time(1), until: 90, attributes: {kind: mix()}, to: saw}}
    stations:
      saw:
        shifts: {on_duty: [3, 1], durations: 20}
        service: time(1.8)
        discipline: {order_by: kind}
        to: drill
      drill:
        servers: 2
        service: time(1.4)
        waiting_room: 1
        when_full: block
        breakdowns: {uptime: time(15), repair: time(3), needs: fitter}
        to: {oven: 0.5, pack: 0.5}
      oven: {batch: {max: 3, timeout: 6}, service: 2, to: pack}
      pack: {servers: 2, lines: per_server, jockeying: true, service: time(2), patience: 6}
    warmup: 10
"""
GARAGE = """
    record_visits: true
    distributions: {time: {args: {m: float}, exponential: {mean: m}}}
    pools:
      bay: 3
      mechanic: {size: 2, breakdowns: {uptime: time(20), repair: 3, work: finish}}
    stocks: {oil: {initial: 8, capacity: 10}}
    sources: {cars: {every: time(2), until: 90, to: service}}
    procedures: {rest: {do: [{delay: time(0.5)}]}}
    processes:
      service:
        do:
          - {seize: bay, patience: 9, name: park}
          - call: rest
          - parallel:
              - [{use: mechanic, time: time(2.5), name: tyres}]
              - [{take: oil, amount: 2, name: draw}, {delay: time(2), name: fill}]
          - race: [[{visit: wash}], [{delay: 3, name: hurry}]]
          - call: rest
      supply: {initial: 1, do: [{delay: 9}, {put: oil, amount: 7}], to: supply}
    stations: {wash: {service: time(2)}}
    stop: {at: 400}
"""
CROWD = f"""
    time_unit: "{MARKUP}"
    sources: {{fans: {{initial: 5000, every: 1, to: gate}}}}
    stations:
      gate: {{servers: 40, service: 30, to: stand}}
      stand: {{discipline: processor_sharing, service: 2}}
    stop: {{at: 100}}
"""

# It reads only what a reader sees: where the dots are, their fills, the servers and the texts.
LOOKING = """
  const within = (page) => (id) => page.document.getElementById(id);
  const all = (parent, selector) => [...parent.querySelectorAll(selector)];
  const middle = (element) => {
    const box = element.getBoundingClientRect();
    return [box.x + box.width / 2, box.y + box.height / 2];
  };
  const holds = (element, [x, y]) => {
    const box = element.getBoundingClientRect();
    return box.left < x && x < box.right && box.top < y && y < box.bottom;
  };
  const seek = (page, ticks) => {
    within(page)("time").value = ticks;
    within(page)("time").dispatchEvent(new Event("input"));
  };
  const look = (page) => {
    const dots = all(page.document, "#dots > g").map((dot) => ({
      entity: Number(dot.dataset.entity), at: middle(dot.firstChild),
      fill: dot.firstChild.getAttribute("fill"), size: Number(dot.textContent || 1),
    }));
    const rooms = all(page.document, "[data-place]").map((room) => {
      const inside = dots.filter((dot) => holds(room, dot.at)), lanes = all(room, "[data-line]");
      const waits = (dot) => lanes.some((lane) => holds(lane, dot.at));
      return {
        name: room.dataset.place,
        line: inside.filter(waits).sort((a, b) => b.at[0] - a.at[0]),
        others: inside.filter((dot) => !waits(dot)),
        more: all(room, ".count").map((count) => Number(count.textContent)),
        servers: all(room, ".server").map((server) => server.classList[1]),
        caption: room.querySelector(".caption").textContent,
        troubles: room.querySelector(".troubles").textContent,
      };
    });
    return {rooms, dots: dots.length, clock: within(page)("clock").textContent};
  };
"""


def views_of(folder, films, count=40):
    """For each film, what is drawn at random times, which are visited out of order."""
    chance, wanted = random.Random(1), []
    for number, (data, page) in enumerate(films):
        (folder / f"{number}.html").write_text(page, encoding="utf-8")
        wanted.append([chance.randrange(data["length"] + 1) for _ in range(count)])
    script = f"""{LOOKING} return {json.dumps(wanted)}.map((times, number) =>
        times.map((ticks) => (seek(frames[number], ticks), look(frames[number]))));"""
    seen = notes_of(folder, [f"{number}.html" for number in range(len(films))], script)
    return [
        sorted(
            (
                (data["start"] + data["tick"] * t, view)
                for t, view in zip(ticks, views, strict=True)
            ),
            key=lambda pair: pair[0],
        )
        for (data, _), ticks, views in zip(films, wanted, seen, strict=True)
    ]


def check_counts(spec, views):
    """Against the state of a module that records nothing. Returns the servers' states seen."""
    seen = Counter()
    for (_, view), state in zip(views, states_at(spec, [t for t, _ in views]), strict=True):
        rooms = {room["name"]: room for room in view["rooms"]}
        assert view["dots"] == sum(len(room["line"] + room["others"]) for room in view["rooms"])
        for name, station in spec.network.stations.items():
            room = rooms[name]
            drawn = sum(dot["size"] for dot in room["line"] + room["others"]) + sum(room["more"])
            assert drawn == state[f"{name}.present"]
            if not station.shares:
                assert room["caption"].startswith(f"{state[f'{name}.waiting']:.0f} waiting")
        for name in (*spec.network.stations, *spec.network.pools):
            if servers := Counter(rooms[name]["servers"]):
                assert servers["busy"] == state[f"{name}.busy"]
                seen += servers
                on_duty = state.get(f"{name}.servers", state.get(f"{name}.size"))
                if on_duty == servers.total():
                    assert servers["broken"] == state.get(f"{name}.broken", 0)
                    blocked = state.get(f"{name}.halted", state.get(f"{name}.blocked", 0))
                    assert (servers["blocked"], servers["off"]) == (blocked, 0)
                elif servers["idle"]:
                    assert servers.total() - servers["off"] >= on_duty >= servers["idle"]
        for name in spec.network.stocks:
            assert float(rooms[name]["caption"].split()[0]) == state[f"{name}.level"]
    return seen


def visits_of(spec):
    definition = spec.definition()
    engine = started(definition, recording=True)
    engine.run()
    (table,) = spec.model.records
    for row in engine.sim.visits:
        values = zip(table.fields, row, strict=True)
        yield {f.name: definition.labels[value] if f.labels else value for f, value in values}


def check_entities(views, visits, name):
    """Against the rows of `record_visits`. Returns those drawn in line, and their rows."""
    for time, view in views:
        (room,) = (room for room in view["rooms"] if room["name"] == name)
        here = [v for v in visits if v["station"] == name and v["arrived"] <= time < v["left"]]
        waiting = [visit for visit in here if time < visit["arrived"] + visit["wait"]]
        served = sorted(visit["entity"] for visit in here if visit not in waiting)
        assert sorted(dot["entity"] for dot in room["others"]) == served
        assert len(room["line"]) + sum(room["more"]) == len(waiting)
        assert {dot["entity"] for dot in room["line"]} <= {visit["entity"] for visit in waiting}
        yield room["line"], waiting


@pytest.fixture(scope="module")
def watched(tmp_path_factory):
    specs = [compiled(text) for text in (SHOP, GARAGE, CROWD)]
    films = [filmed(spec, Window(None, 90.0, True)) for spec in specs]
    views = views_of(tmp_path_factory.mktemp("pages"), films)
    return dict(
        zip(("shop", "garage", "crowd"), zip(specs, films, views, strict=True), strict=True)
    )


def test_a_network_is_drawn_as_it_is(watched):
    spec, (data, _), views = watched["shop"]
    assert set(check_counts(spec, views)) == {"idle", "busy", "blocked", "broken", "off"}
    visits, colours = (
        list(visits_of(spec)),
        dict(zip(data["classes"], data["colours"], strict=False)),
    )
    assert any(
        waiting
        for name in ("drill", "pack")
        for _, waiting in [*check_entities(views, visits, name)]
    )
    longest = 0
    for line, waiting in check_entities(views, visits, "saw"):
        waiting.sort(key=lambda visit: (visit["kind"] != "rush", visit["arrived"]))
        expected = [(visit["entity"], colours[visit["kind"]]) for visit in waiting[: len(line)]]
        assert [(dot["entity"], dot["fill"]) for dot in line] == expected
        longest = max(longest, len(waiting))
    assert longest > 10


def test_a_process_is_drawn_as_it_is(watched):
    spec, _, views = watched["garage"]
    assert set(check_counts(spec, views)) == {"idle", "busy", "broken"}
    visits = list(visits_of(spec))
    lines = {
        name: max(len(line) for line, _ in check_entities(views, visits, name))
        for name in ("park", "tyres", "draw", "fill", "hurry", "wash")
    }
    assert lines["park"] and lines["tyres"] and lines["draw"]
    # Each call of a procedure has its own box.
    for number, suffix in enumerate(("", "_2")):
        kept = [
            v | {"station": "rest"}
            for v in visits
            if v["station"] == f"service_delay_time_0_5{suffix}"
        ]
        rests = [
            (t, [r for r in v["rooms"] if r["name"] == "delay time(0.5)"][number]) for t, v in views
        ]
        list(
            check_entities([(t, {"rooms": [r | {"name": "rest"}]}) for t, r in rests], kept, "rest")
        )
        assert any(room["others"] for _, room in rests)


def test_a_long_line_is_a_count_and_a_users_text_stays_text(watched):
    spec, (_, page), views = watched["crowd"]
    check_counts(spec, views)
    assert len(page) < 100_000 and all(view["dots"] < 100 for _, view in views)
    assert MARKUP not in page and MARKUP in views[0][1]["clock"]


# At 0, and again at 100: 10 of 600 are lost, 5 pass straight through, and the rest form a line.
RUSH = """
    sources:
      fans: {first: 0, every: 100, batch: 600, to: gate}
      staff: {first: 0, every: 100, batch: 5, to: door}
    stations:
      gate: {servers: 50, service: 8, waiting_room: 540}
      door: {servers: inf, service: 0}
    stop: {at: 150}
"""
OVERTIME = """
    time_unit: minutes
    pools:
      fitter: {shifts: {on_duty: [2, 0], durations: 6}}
      bay: {count: 2, shifts: {on_duty: [2, 1], durations: 6}}
    sources:
      jobs: {first: 0, every: 99, batch: 3, to: saw}
      cars: {first: 0, every: 99, batch: 2, to: mend}
    stations: {saw: {shifts: {on_duty: [3, 1], durations: 6}, service: 9}}
    processes: {mend: {do: [{use: [fitter, "bay[0]"], time: 9}]}}
    stop: {at: 11}
"""


def test_the_totals_hold_however_the_recording_is_thinned_or_cut(tmp_path, monkeypatch):
    spec = compiled(RUSH)
    starts = 0.0, 100.0, 100 + 1e-9, 99.0
    films = [filmed(spec, Window(start, start + 4, True)) for start in starts]
    monkeypatch.setattr(film, "_USUAL_ROWS", 100)
    monkeypatch.setattr(recording, "_CHUNK", 70)  # ends among the second 50 to be served
    films.append(filmed(spec))
    assert "cut short" in films[-1][1]
    for number, (_, page) in enumerate(films):
        (tmp_path / f"{number}.html").write_text(page, encoding="utf-8")
    script = """return [0, 1, 2, 3, 4].map((number) => [Infinity, 0].map((ticks) => {
      seek(frames[number], Math.min(ticks, within(frames[number])("time").max));
      const {rooms} = look(frames[number]);
      return ["fans", "staff", "exit"].map((name) => rooms.find((r) => r.name == name).caption);
    }));"""
    seen = notes_of(tmp_path, [f"{number}.html" for number in range(5)], LOOKING + script)
    rush = ["600 arrived", "5 arrived", "5 completed, 10 lost"]
    none = ["0 arrived", "0 arrived", "0 completed"]
    assert seen[:4] == [[rush, rush], [rush, rush], [none, none], [rush, none]]
    assert seen[4] == [[*rush[:2], "55 completed, 10 lost"], rush]


def test_overtime_is_named_and_the_clock_agrees_with_its_number(tmp_path):
    data, page = filmed(compiled(OVERTIME))
    (tmp_path / "page.html").write_text(page, encoding="utf-8")
    script = f"""seek(frames[0], Math.round(6.9999 / {data["tick"]}));
      const holder = frames[0].document.querySelector(".picture");
      return [look(frames[0]), holder.scrollWidth - holder.clientWidth];"""
    view, cut_off = notes_of(tmp_path, ["page.html"], LOOKING + script, width=150)
    said = {room["name"]: (room["caption"], room["troubles"]) for room in view["rooms"]}
    assert said["fitter"] == ("none on duty", "2 on overtime")
    assert said["bay"] == ("1 of 2 busy", "1 more on overtime")
    assert said["saw"] == ("0 waiting, 1 of 1 busy", "2 more on overtime")
    assert view["clock"].startswith("00:066.9 ")
    assert cut_off == 0


@pytest.mark.parametrize("is_still", [False, True], ids=["moving", "reduced motion"])
def test_the_controls_work_at_a_phones_width(tmp_path, is_still):
    spec = compiled((SPECS / "emergency_department.yaml").read_text(encoding="utf-8"))
    (tmp_path / "page.html").write_text(filmed(spec, Window(60.0, 64.0, True))[1], encoding="utf-8")
    script = """
      const page = frames[0], get = within(page), notes = {start: get("clock").textContent};
      const press = (id, key) => get(id).dispatchEvent(new page.KeyboardEvent("keydown", {key, bubbles: true}));
      let pending = null, instant = 0;
      page.requestAnimationFrame = (call) => { pending = call; };
      page.cancelAnimationFrame = () => { pending = null; };
      get("speed").value = [...get("speed").options].find((each) => each.text == "30 min per second").value;
      press("time", "ArrowRight");
      notes.keyed = get("clock").textContent;
      get("play").click();
      notes.label = get("play").textContent;
      notes.between = 0;
      for (let frame = 0; frame <= 20; frame++) {
        pending(instant += 100);
        const view = look(page);
        notes.between += view.dots - view.rooms.flatMap((room) => [...room.line, ...room.others]).length;
      }
      press("time", " ");
      notes.paused = [get("play").textContent, get("clock").textContent, pending];
      const paused = look(page), ticks = get("time").valueAsNumber;
      seek(page, 0);
      seek(page, ticks);
      notes.same = JSON.stringify(paused) == JSON.stringify(look(page));
      const [dot] = paused.rooms.find((room) => room.name == "doctor").others;
      const [clientX, clientY] = dot.at;
      get("dots").dispatchEvent(new page.MouseEvent("click", {clientX, clientY, bubbles: true}));
      const history = () => [get("history").hidden, get("whose").textContent, all(get("story"), "span + span").map((s) => s.textContent)];
      [notes.entity, notes.clicked] = [dot.entity, history()];
      press("play", "Escape");
      notes.closed = get("history").hidden;
      get("follow").value = dot.entity;
      get("follow").dispatchEvent(new Event("change"));
      notes.chosen = history();
      get("next-change").click();
      notes.stepped = get("time").valueAsNumber > ticks;
      get("play").click();
      while (pending) pending(instant += 250);
      notes.end = [get("play").textContent, get("clock").textContent];
      const spare = () => get("dots").ownerSVGElement.parentNode.scrollWidth - page.innerWidth;
      notes.zoom = [get("zoom").hidden, spare() > 0, get("zoom").click() ?? spare() > 0];
      notes.overflow = page.document.documentElement.scrollWidth - page.document.documentElement.clientWidth;
      return notes;
    """
    flags = ["--force-prefers-reduced-motion"] if is_still else []
    notes = notes_of(tmp_path, ["page.html"], LOOKING + script, *flags, width=360)
    assert notes["start"].startswith("day 3, 12:00") and notes["keyed"].startswith("day 3, 12:30")
    assert (notes["label"], notes["between"] == 0) == ("Pause", is_still)
    label, clock, frame = notes["paused"]
    assert (label, clock[:12], frame, notes["same"]) == ("Play", "day 3, 13:30", None, True)
    is_hidden, heading, lines = notes["clicked"]
    assert not is_hidden and heading.startswith(f"Entity {notes['entity']} (")
    assert (lines[0], lines[-1]) == ("arrives from patients", "is served at doctor")
    assert notes["closed"] and notes["chosen"] == notes["clicked"] and notes["stepped"]
    assert notes["end"][0] == "Play" and notes["end"][1].startswith("day 3, 16:00")
    assert notes["zoom"] == [False, False, True]
    assert notes["overflow"] == 0


def test_a_night_passes_quickly_and_the_day_at_the_chosen_speed(tmp_path):
    spec = compiled("""
        time_unit: minutes
        sources: {s: {first: 480, every: 1, limit: 300, to: desk}}
        stations: {desk: {service: 0.5}}
    """)
    (tmp_path / "page.html").write_text(filmed(spec)[1], encoding="utf-8")
    script = """
      const page = frames[0], get = within(page);
      let pending = null, instant = 0;
      page.requestAnimationFrame = (call) => { pending = call; };
      get("speed").value = 1;
      get("play").click();
      for (let frame = 0; frame <= 28; frame++) pending(instant += 250);
      return [get("clock").textContent];
    """
    (clock,) = notes_of(tmp_path, ["page.html"], LOOKING + script)
    assert "08:05" in clock
