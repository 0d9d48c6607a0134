"""The fits of several groups as one piece of a spec, in which a named state chooses among them."""

from collections.abc import Mapping, Sequence

from nextevent_analysis.fitting.ranking import RIVAL_MARGIN, Fit, FitReport
from nextevent_analysis.fitting.snippet import Choice, entry, flow, wrapped


def common_family(reports: Sequence[FitReport], criterion: str) -> list[Fit] | None:
    """Each group's fit of the best family that serves them all, if there is one."""
    usable = []
    for report in reports:
        chosen = next((fit for fit in report.fits if fit.family == report.choice.family), None)
        if chosen is None:
            return None
        limit = getattr(chosen, criterion) + RIVAL_MARGIN
        usable.append(
            {
                (fit.family, *fit.arguments): fit
                for fit in report.fits
                if fit is chosen or (not fit.rejected and getattr(fit, criterion) <= limit)
            }
        )
    shared = [
        [fits[form] for fits in usable] for form in usable[0] if all(form in f for f in usable)
    ]
    return min(shared, key=lambda fits: sum(getattr(fit, criterion) for fit in fits), default=None)


def table_snippet(
    name: str, state: str, choices: Mapping[str, Choice], counts: Sequence[int], remark: str
) -> str:
    """`choices` are by the values of `state`. One family for all gives tables of its arguments."""
    lines = ["attributes:", "  # order_by serves these in the order of this list"]
    lines += wrapped(f"{state}: {{one_of: {_words(list(choices))}}}", 2)
    first = next(iter(choices.values()))
    is_table = all(
        (choice.family, *choice.arguments) == (first.family, *first.arguments)
        and not any(isinstance(value, list) for value in choice.arguments.values())
        for choice in choices.values()
    )
    if is_table:
        lines.append("parameters:")
        arguments = []
        for key, value in first.arguments.items():
            if isinstance(value, dict):
                arguments.append(f"{key}: {flow(value)}")
                continue
            table = {label: choice.arguments[key] for label, choice in choices.items()}
            lines += wrapped(f"{name}_{key}: {flow(table)}", 2)
            arguments.append(f'{key}: "{name}_{key}[{state}]"')
    lines.append("distributions:")
    if remark:
        lines.append(f"  # {remark}")
    if is_table:
        lines += [f"  {name}:", f"    {first.family}:", *(f"      {text}" for text in arguments)]
    else:
        for label, choice in choices.items():
            lines += entry(f"{name}_{label}", choice)
        lines += [f"  {name}:", "    mixture:"]
        lines += wrapped(f"components: {_words([f'{name}_{label}' for label in choices])}", 6)
        lines += wrapped(f"weights: {_words([f'{state} == {label}' for label in choices])}", 6)
    lines.append(f"  # the groups' shares, for a source's attributes: {{{state}: {state}_mix()}}")
    mix = f"{{discrete: {{values: {_words(list(choices))}, weights: {flow(list(counts))}}}}}"
    return "\n".join([*lines, *wrapped(f"{state}_mix: {mix}", 2)])


def _words(words: Sequence[str]) -> str:
    return f"[{', '.join(words)}]"
