"""Methods side by side at equal numbers of modes."""

import math
from collections.abc import Sequence
from dataclasses import replace

from pseudospec_cli.config.cases import Case
from pseudospec_cli.config.load import Layer
from pseudospec_cli.experiment.columns import Column
from pseudospec_cli.experiment.plan import Plan
from pseudospec_cli.experiment.runner import Result, try_case
from pseudospec_cli.files.numbers import DIGITS
from pseudospec_cli.progress import track


def side_by_side(plan: Plan, methods: Sequence[str]) -> tuple[Plan, list[Result]]:
    """Run each case of a pseudospectral plan by every method, with as many modes as it takes."""
    names = [column.name for column in plan.columns]
    cases: list[Case] = []
    results: list[Result] = []
    for case in track(plan.cases, "cases"):
        lead = try_case(case, [*plan.columns, Column.plain("density")])
        count = lead.choice.get("dim") or case.settings.get("N")
        # Keys that only steer pseudomodes have nothing to say to the other methods.
        same = {"N": count, "tolerance": None, "modes": None, "epsilon": None}
        same["density"] = lead.rows[0]["density"]
        for method in methods:
            if method == "pseudospectral":
                cases.append(case)
                results.append(
                    replace(
                        lead,
                        rows=[
                            {n: row[n] for n in (*names, DIGITS) if n in row} for row in lead.rows
                        ],
                    )
                )
            else:
                cases.append(case.changed([Layer({"method": method, **same})]))
                results.append(try_case(cases[-1], plan.columns))
                if results[-1].error:
                    results[-1].rows[0]["dim"] = count
    return replace(plan, cases=cases), results


def conclusion(results: Sequence[Result], methods: Sequence[str]) -> str:
    """Which method is the most accurate at the largest number of modes."""
    groups = [
        results[start : start + len(methods)] for start in range(0, len(results), len(methods))
    ]
    group = max(groups, key=lambda each: max(result.rows[0]["dim"] or 0 for result in each))
    rows = [result.rows[0] for result in group if not result.error]
    if not rows:
        return "No method gave a result."
    key, name = ("q", "true error") if "q" in rows[0] else ("bound", "bound")
    best, *others = sorted(rows, key=lambda row: math.inf if math.isnan(row[key]) else row[key])
    rest = [f"{row['method']} {row[key]:.0e}" for row in others]
    rest += [f"{result.rows[0]['method']} fails" for result in group if result.error]
    tied = others and others[0][key] <= max(2 * best[key], 1e-14)
    verdict = "it is a tie" if tied else f"{best['method']} wins"
    ours = f"{best['method']} {best[key]:.0e}" if tied else f"{best[key]:.0e}"
    return f"With {best['dim']} modes {verdict}: {name} {ours}; {', '.join(rest)}."
