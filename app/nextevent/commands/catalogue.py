"""The shipped examples by field: each one's name, the form that it is in, and what it shows."""

CATALOGUE: dict[str, list[tuple[str, str, str]]] = {
    "health": [
        ("clinic", "stations", "two sources, preemption, abandonment"),
        ("treatment_centre", "stations", "hourly rates, routes by class and by chance"),
        ("emergency_department", "stations", "classes, priorities, feedback, a pool, shifts"),
        ("stroke", "stations", "unlimited beds, tables by class, functions"),
        ("cubicles", "processes", "keeping a room while waiting for staff"),
        ("critical_care", "processes", "beds, cleaning, cancelling when none is free"),
        ("ambulances", "processes", "the nearest free unit of an array of pools"),
    ],
    "manufacturing": [
        ("bottling_line", "stations", "batch service"),
        ("workshop", "stations", "one operator for two tasks"),
        ("production_line", "stations", "blocking, buffers, breakdowns"),
        ("job_shop", "processes", "routes and times from tables"),
        ("tie_dye", "processes", "fork and join"),
        ("assembly_line", "processes", "kanban cards, setups, assembling parts"),
    ],
    "maintenance": [
        ("repair_crew", "stations", "costs, choosing the size of a crew"),
        ("machine_repair", "stations", "a finite population"),
        ("machine_shop", "processes", "breakdowns, a repair that preempts other work"),
        ("three_components", "events", "reliability, Monte Carlo with no clock"),
    ],
    "services": [
        ("registry_office", "stations", "service times known by their mean and sd"),
        ("bank_jockeying", "stations", "a line for each teller, jockeying"),
        ("cinema", "processes", "a race, leaving the line on a condition"),
        ("bank_day", "events", "a day that starts and ends empty"),
        ("supermarket", "events", "demand and waits by time of day"),
    ],
    "call centres": [
        ("phone_lines", "stations", "finite room, the cost of lost calls"),
        ("call_centre", "stations", "hourly rates, shifts, a service level"),
        ("multi_skill", "processes", "skills, patience, busy days, a ratio of means"),
    ],
    "logistics": [
        ("weigh_station", "stations", "the distribution of the number present"),
        ("fuel_station", "processes", "waiting for stock, reordering"),
        ("inventory", "events", "an (s, S) policy, periodic review, scenarios"),
    ],
    "computing": [
        ("web_service", "processes", "a connection pool, timeouts, retries"),
    ],
    "teaching": [
        ("mmck", "stations", "M/M/c/K, with all the usual measures"),
        ("second_server", "stations", "one server against two, scenarios"),
        ("from_empty", "stations", "a limit on arrivals, draining"),
        ("indirect", "stations", "indirect estimators, regeneration"),
        ("mm1", "events", "M/M/1, the textbook's first model"),
        ("hand_simulation", "events", "recorded times, a trace of every step"),
    ],
}
