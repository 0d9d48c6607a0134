"""Writes random small networks of exponential stations, whose state is their counts."""

import random

import yaml


def counted_network(seed: int, length: int) -> str:
    rng = random.Random(seed)
    names = list("abcd"[: rng.choice([1, 2, 2, 3, 3, 4])])
    kind = rng.choice(["open", "open", "open", "population", "closed", "saturated"])
    is_plain = kind in ("population", "closed") and rng.random() < 0.3

    def time(low, high):
        return f"{rng.uniform(low, high):.2f} * unit()"

    def condition(forms=4):
        one, other = rng.choice(names), rng.choice(names)
        return rng.choice(
            [
                f"{one}.{rng.choice(['waiting', 'present', 'busy', 'idle'])} > {rng.randint(0, 2)}",
                f"{one}.present > {other}.present",
                f"{one}.full",
                f"{one}.waiting >= die() or coin()",
            ][:forms]
        )

    def route(places, depth=0):
        stations = [place for place in places if place != "exit"]
        form = rng.random() * (0.6 if is_plain else 1)
        if form < 0.3 or len(places) < 2:
            return rng.choice(places)
        if form < 0.6:
            first, second = rng.sample(places, 2)
            varying = f"1 / (2 + {rng.choice(names)}.present)"
            return {first: rng.choice([0.3, 0.6, 0.5 if is_plain else varying]), second: "rest"}
        if form < 0.8 and len(stations) > 1:
            return {"shortest": rng.sample(stations, rng.randint(2, len(stations)))}
        if depth:
            return rng.choice(places)
        return [{"if": condition(), "to": route(places, 1)}, {"to": route(places, 1)}]

    stations, endless = {}, 0
    for index, name in enumerate(names):
        later = names[index + 1 :]
        station = stations[name] = {"servers": rng.choice([1, 1, 2, 3]), "service": time(0.3, 1.5)}
        onward = [*later, *later, *rng.sample(names, rng.randint(0, 1))]
        onward = list(dict.fromkeys(onward if kind == "closed" else [*onward, "exit"]))
        station["to"] = route(onward or ["a"])
        station["discipline"] = rng.choice(["fifo"] * 5 + ["lifo", "random"])
        station["report"] = {"levels": 2, "service_level": [0.5]}
        if is_plain or (kind == "saturated" and not index):
            continue
        if rng.random() < 0.75 or endless == 2:
            station["waiting_room"] = rng.randint(0, 3)
            if rng.random() < 0.6 or kind == "closed":
                station["when_full"] = "block"
        else:
            endless += 1
            if rng.random() < 0.3:
                station["servers"] = "inf"
        if rng.random() < 0.25:
            station["balk"] = condition()
        if rng.random() < 0.25:
            station["balk_probability"] = rng.choice([0.2, f"1 - 1 / (1 + {name}.waiting)"])
        if rng.random() < 0.35:
            station["patience"] = time(0.5, 3)
            if kind == "closed" or rng.random() < 0.6:
                station["abandoned_to"] = route(names)
        if {"waiting_room", "balk", "balk_probability"} & {*station}:
            if later and (kind == "closed" or rng.random() < 0.5):
                station["rejected_to"] = route(later)
            elif index and rng.random() < 0.3:
                station["rejected_to"] = {"a": 0.4, "exit": "rest"}
    for station in stations.values():
        can_be_blocked = any(one.get("when_full") for one in stations.values())
        if not (can_be_blocked or "patience" in station) and rng.random() < 0.15:
            station["discipline"] = "processor_sharing"

    source = {"every": time(0.6, 2), "to": route(names) if rng.random() < 0.4 else "a"}
    sources = {"first": source}
    if kind == "closed":
        sources["first"] = {"initial": rng.randint(2, 6), "to": "a"}
    elif kind == "saturated":
        source |= {"every": 0, "population": rng.randint(2, 7), "to": "a"}
    elif kind == "population":
        source |= {"every": time(2, 6), "population": rng.randint(2, 7)}
    elif rng.random() < 0.3:
        source |= {"every": time(2, 4), "batch": rng.choice([2, "die()"])}
    elif rng.random() < 0.3:
        sources["second"] = {"every": time(2, 4), "to": route(names)}
    elif rng.random() < 0.4:
        sources["first"] = {"rate": f"1.5 if {condition(forms=3)} else 0.6", "to": "a"}
    spec = {
        "nextevent": 1,
        "distributions": {
            "unit": {"exponential": {"mean": 1}},
            "coin": {"bernoulli": {"p": 0.2}},
            "die": {"uniform_int": {"min": 1, "max": 3}},
        },
        "sources": sources,
        "stations": stations,
        "warmup": 200,
        "stop": {"at": 200 + length},
    }
    return yaml.safe_dump(spec, sort_keys=False, default_flow_style=None)
