import random
import shutil
import subprocess
from itertools import combinations
from xml.etree import ElementTree

import pytest

from nextevent_compiler.explain.graphs.choice import graph_of
from nextevent_compiler.explain.graphs.events import event_graph
from nextevent_compiler.explain.graphs.graph import Edge, Graph, Node, lines
from nextevent_compiler.explain.graphs.layout import Slot, place
from nextevent_compiler.explain.graphs.notations import as_dot, as_mermaid
from nextevent_compiler.explain.graphs.picture import as_svg
from nextevent_compiler.ir.spelling import spell
from support import SPECS, compiled

AWKWARD = 'a"b\\N <i>&lt;`x`_*#1;'


def arrows(graph):
    return {(e.start.name, e.end.name, " ".join(e.label), e.dashed) for e in graph.edges}


def texts(svg):
    return [element.text for element in ElementTree.fromstring(svg).findall(".//{*}text")]


def awkward_graph():
    node, end = Node(AWKWARD, "box"), Node("end", "end")
    return Graph(AWKWARD, "", [node, end], [Edge(node, end, lines(AWKWARD))])


def test_the_textbook_queue(cli):
    assert cli("graph", SPECS / "mm1.yaml")[1].splitlines() == [
        "flowchart TD",
        '  n0(["initialize"])',
        '  n1("arrival<br>priority 1")',
        '  n2("departure<br>priority 2")',
        '  n0 -->|"after interarrival()"| n1',
        '  n1 -->|"after interarrival()"| n1',
        '  n1 -->|"after service()<br>if not busy"| n2',
        '  n2 -->|"after service()<br>if len(line) > 0"| n2',
    ]


def test_procedures_loops_periods_and_handles():
    spec = compiled("""
        state: {n: 0}
        queues: {line: {fields: {timer: handle}}}
        events:
          tick:
            every: 2
            first: 1
            do:
              - if: n < 3
                then: [{call: arm}]
                else: [{for: i, in: range(2), do: [{schedule: serve, at: now + i}]}]
          serve:
            do:
              - if: len(line) > 0
                then: [{dequeue: line, as: next}, {cancel: next.timer}]
          ring: {do: [{set: {n: n + 1}}]}
        procedures:
          arm:
            do:
              - if: n == 0 or now > 5
                then:
                  - {schedule: ring, after: 1, as: h}
                  - {enqueue: line, with: {timer: h}}
        stop: {at: 9}
    """)
    assert arrows(event_graph(spec.model)) == {
        ("initialize", "tick", "at 1", False),
        ("tick", "tick", "every 2", False),
        ("tick", "ring", "after 1 if n < 3 and (n == 0 or now > 5)", False),
        ("tick", "serve", "at now + i for each i, if n >= 3", False),
        ("serve", "ring", "cancels if len(line) > 0", True),
    }


@pytest.mark.parametrize(
    "text",
    [
        "a - (b - 1) * (a + b) / (a * b)",
        "(-a) ** 2 + (a ** b) ** 2 - -b",
        "(a if a > b else b) + min(a, b, 1.5)",
        "not (a < b < 3 and (a > 0 or b > 0))",
    ],
)
def test_an_expression_keeps_its_brackets(text):
    spec = compiled(f"parameters: {{a: 1, b: 2}}\nreport:\n  x: {text}")
    assert spell(spec.model.report[0].value) == text


def test_text_stays_text_in_mermaid_and_svg():
    label = as_mermaid(awkward_graph()).splitlines()[1]
    assert label == '  n0["a#34;b#92;N #60;i>#38;lt#59;#96;x#96;#95;#42;#35;1#59;"]'
    assert texts(as_svg(awkward_graph())).count(AWKWARD) == 2


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
def test_graphviz_reads_the_text_back():
    dot = as_dot(awkward_graph())
    drawn = subprocess.run(["dot", "-Tsvg"], input=dot, capture_output=True, text=True, check=True)
    assert texts(drawn.stdout).count(AWKWARD) == 2


@pytest.mark.parametrize("path", sorted(SPECS.glob("*.yaml")), ids=lambda path: path.stem)
def test_each_example_has_a_picture(cli, path):
    status, svg, _ = cli("graph", path, "--format", "svg")
    assert status == 0
    assert texts(svg)


@pytest.mark.parametrize("seed", range(20))
def test_no_two_boxes_or_labels_overlap(seed):
    draw = random.Random(seed)
    nodes = [Node(str(number), "box") for number in range(draw.randint(2, 12))]
    edges = [Edge(*draw.sample(nodes, 2)) for _ in range(draw.randint(0, 25))]
    boxes, labels = (
        {part: Slot(*(draw.uniform(1, 90) for _ in range(3))) for part in parts}
        for parts in (nodes, edges)
    )
    routes = place(Graph("", "", nodes, edges), boxes, labels)
    for edge, route in routes.items():
        assert (route[0], route[-1]) == (boxes[edge.start], boxes[edge.end])
        assert labels[edge] in route
    for a, b in combinations([*boxes.values(), *labels.values()], 2):
        is_beside = a.x + a.right < b.x - b.left or b.x + b.right < a.x - a.left
        assert is_beside or abs(a.y - b.y) > (a.height + b.height) / 2


def test_the_flow_of_a_network(cli):
    spec = compiled("""
        sources: {cars: {every: 2, attributes: {big: true}, to: [{if: big, to: wash}, {to: exit}]}}
        stations:
          wash: {service: 1, waiting_room: 2, rejected_to: dry, to: {dry: 0.9, wash: rest}}
          dry: {servers: 2, service: 1, patience: 5}
        stop: {at: 9}
    """)
    graph = graph_of(spec)
    assert arrows(graph) == {
        ("cars", "wash", "if big", False),
        ("cars", "exit", "otherwise", False),
        ("wash", "dry", "0.9", False),
        ("wash", "wash", "the rest", False),
        ("wash", "dry", "rejected", True),
        ("dry", "exit", "", False),
        ("dry", "exit", "abandoned", True),
    }
    assert graph.nodes[2].details == ("servers: 2", "service: 1", "patience: 5")
    assert "initialize" in cli("graph", SPECS / "clinic.yaml", "--events")[1]


WARD = """
    parameters: {checks: 2}
    pools: {bed: 3, nurse: 1, aide: 1}
    stocks: {kits: 9}
    stations: {xray: {service: 1, waiting_room: 1}}
    sources: {patients: {every: 2, attributes: {ill: true}, to: care}}
    procedures: {dress: {do: [{take: kits, amount: 2}]}}
    processes:
      care:
        do:
          - {seize: bed, patience: 5}
          - {if: ill, then: [{set: {ill: false}}]}
          - race: [[{use: {any: [nurse, aide]}, time: 1, name: round}], [{delay: 3}]]
          - for: i
            in: range(checks)
            do: [{visit: xray, else: [break]}]
          - {if: ill, then: [{call: dress}, {leave: lost}]}
    stop: {at: 9}
"""


def test_a_process_is_drawn_as_its_steps():
    graph, loop = graph_of(compiled(WARD)), "for i in range(checks)"
    ties = {(e.start.name, e.end.name, "", False) for e in graph.edges if e.is_tie}
    assert {tie[:2] for tie in ties} == {
        ("seize bed", "bed"),
        ("round", "nurse"),
        ("round", "aide"),
        ("take kits", "kits"),
    }
    assert arrows(graph) - ties == {
        ("patients", "care", "", False),
        ("care", "seize bed", "", False),
        ("seize bed", "lost", "gives up", True),
        ("seize bed", "race", "", False),
        ("race", "round", "", False),
        ("race", "delay 3", "", False),
        ("round", "the first has ended", "", False),
        ("delay 3", "the first has ended", "", False),
        ("the first has ended", loop, "", False),
        (loop, "visit xray", "", False),
        ("visit xray", "xray", "visits", False),
        ("xray", "visit xray", "comes back", False),
        ("xray", "visit xray", "rejected comes back", True),
        ("visit xray", loop, "again", False),
        ("visit xray", "if ill", "not served", True),
        (loop, "if ill", "done", False),
        ("if ill", "take kits", "yes", False),
        ("take kits", "lost", "", False),
        ("if ill", "exit", "no", False),
    }
    assert '[("bed<br>size: 3")]' in as_mermaid(graph)
    assert "style=dotted, dir=none" in as_dot(graph)


def test_a_room_is_kept_inside_its_node():
    svg = ElementTree.fromstring(as_svg(graph_of(compiled(WARD)), {"xray": (300, 50)}))
    sides = "x", "y", "width", "height"
    x, y, width, height = map(float, map(svg.find("{*}rect[@data-room='xray']").get, sides))
    boxes = [[*map(float, map(box.get, sides))] for box in svg.findall(".//{*}rect[@stroke]")]
    assert (width, height) == (300, 50)
    assert any(a < x and b < y and a + w > x + 300 and b + h > y + 50 for a, b, w, h in boxes)
