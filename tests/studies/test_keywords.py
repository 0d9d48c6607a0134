"""The keywords of the Python API are the options of its studies."""

from dataclasses import asdict
from inspect import Parameter, signature

import pytest

import nextevent
from nextevent_analysis.studies.analyzing import APPLICABLE
from nextevent_analysis.studies.options import OWNERS, Options
from nextevent_compiler.data import TableOptions
from support import SPECS


def keywords(function):
    found = signature(function).parameters.values()
    return {p.name: p.default for p in found if p.kind is Parameter.KEYWORD_ONLY}


def defaults(names):
    usual = Options()._asdict()
    return {name: None if usual[name] == {} else usual[name] for name in names}


@pytest.mark.parametrize("study", ["run", "compare", "select"])
def test_a_study_names_each_of_its_options(study):
    own = [name for name in Options._fields if study in OWNERS.get(name, [study])]
    assert keywords(getattr(nextevent.Model, study)) == defaults(own)


def test_analyze_names_each_of_its_options():
    own = {"columns": (), "by": None, "where": None, "compare": False, "paired": False}
    assert keywords(nextevent.analyze) == own | defaults(APPLICABLE) | asdict(TableOptions())


@pytest.mark.parametrize(
    ("given", "said"),
    [({"replication": 3}, "did you mean 'replications'"), ({"delta": 1}, "belongs to select")],
)
def test_another_keyword_is_refused_with_advice(given, said):
    with pytest.raises(nextevent.UsageError, match=said):
        nextevent.load(SPECS / "mm1.yaml").run(**given)
