"""The engine `auto` against the better of the other two, in the time of a whole process."""

from measuring import medians, print_table
from startup import NEXTEVENT, process

SMALL, LARGE = "specs/mm1.yaml", "specs/emergency_department.yaml"
# Each kind of study has sizes on both sides of the point at which a build begins to pay.
STUDIES = [
    *(f"{SMALL} -n {count}" for count in (30, 200, 1000)),
    *(f"{SMALL} --set customers={count}" for count in (30_000, 200_000, 1_000_000)),
    *(f"{SMALL} --precision {share}" for share in ("3%", "1%")),
    *(f"{LARGE} -n {count}" for count in (3, 20, 60)),
]


def report(rounds: int) -> None:
    rows = []
    for study in STUDIES:
        words = *NEXTEVENT, "run", *study.split(), "--engine"
        contenders = {
            "python": process(*words, "python"),
            "native, cold": process(*words, "native", cold=True),
            "auto, cold": process(*words, "auto", cold=True),
            "native, cached": process(*words, "native"),
            "auto, cached": process(*words, "auto"),
        }
        times = medians(contenders, rounds)
        ratios = [
            times[f"auto, {cache}"] / min(times["python"], times[f"native, {cache}"])
            for cache in ("cold", "cached")
        ]
        seconds = [times[name] for name in ("python", "native, cold", "native, cached")]
        figures = (f"{figure:.2f}" for figure in (*seconds, *ratios))
        rows.append([f"`{study.removeprefix('specs/')}`", *figures])
    header = ["`nextevent run`", "CPython, s", "native, cold, s", "native, cached, s"]
    print_table([*header, "`auto` ÷ better, cold", "cached"], rows)
