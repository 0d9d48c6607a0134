"""What the tests of the animation share: a film of a spec, and the model's own state."""

import json
from math import inf, nextafter

from nextevent.animating import film_of
from nextevent.profiles import full_profile
from nextevent_analysis.pages.animation.film import Window
from nextevent_analysis.pages.content import Page
from nextevent_analysis.pages.html import as_html
from nextevent_analysis.pages.model_sections import picture_sections
from nextevent_analysis.pages.profile import Case
from nextevent_compiler.explain.reporting.recompiling import with_report
from nextevent_runtime.program.engine import Engine
from nextevent_runtime.program.settings import Settings

USUAL = Window()


def filmed(spec, window=USUAL):
    """The film's data, and a page with nothing else."""
    definition = spec.definition()
    case = Case(full_profile(spec, definition), "base", definition.values(), Settings())
    film = film_of(spec, case, window)
    sections = picture_sections(case.profile, film)
    page = as_html(Page(definition.name, "", [], [], [], sections))
    return json.loads(film.data()), page


def started(definition, recording=False):
    engine = Engine(definition, definition.values(), Settings(recording=recording))
    engine.start(1)
    return engine


def states_at(spec, times):
    """What a module that records no movements says of its places, after the events of each time."""
    network = spec.network
    members = [
        f"{s}.{m}" for s in network.stations for m in ("waiting", "present", "busy", "servers")
    ]
    members += [f"{pool}.{m}" for pool in network.pools for m in ("waiting", "busy", "size")]
    members += [f"{stock}.{m}" for stock in network.stocks for m in ("level", "waiting")]
    members += [f"{source}.inside" for source in network.sources]
    shares = [f"{s}.{m}_share" for s in network.stations for m in ("blocked", "down")]
    shares += [f"{pool}.down_share" for pool in network.pools]
    engine = started(with_report(spec, {name: name for name in members + shares}).definition())
    for time in times:
        engine.run(nextafter(time, inf))
        values = engine.measures()
        state = dict(zip(engine.measure_names(), values, strict=True))
        for place in (*network.stations, *network.pools):
            for name in ("broken", "blocked", "halted"):
                count = getattr(engine.sim, f"{place}_{name}", None)
                if count is not None:
                    state[f"{place}.{name}"] = count if isinstance(count, int) else sum(count.items)
        yield state
