"""Fitted parameters, with their intervals."""

from __future__ import annotations

from typing import Any

from ssbio_abm.description import Description
from ssbio_abm.notation import p_statement
from ssbio_abm.reporting import audits

_ENTRANCES = "down", "diagonal"


def fit(result: Any) -> Description:
    estimates = {
        name: (getattr(result, name), interval)
        for name in ("pass_error", "split_ratio", "loss", "landing")
        if (interval := getattr(result, f"{name}_interval")) or name in result.unidentified
    }
    description = parameters(estimates, (), result.p_value, result.caveats)
    return Description("Fit to exit counts").add(description, values=result.grid.values)


def junction_fit(result: Any) -> Description:
    estimates: Any = {
        name: seen[:2] if seen else (None, None) for name, seen in result.pooled.items()
    }
    description = Description(f"Fit of {len(result.junctions):,} junctions")
    description.add(values=result.grid.values)
    return description.add(parameters(estimates), audits.suspects(result.junctions))


def parameters(
    estimates: Any,
    held: Any = (),
    p_value: float | None = None,
    caveats: Any = (),
    brief: bool = False,
) -> Description:
    """With `brief`, a parameter is listed by entrance only if the two intervals do not overlap."""
    description = Description(data={"p_value": p_value, "caveats": caveats})
    for name, (value, interval) in estimates.items():
        description.add(**{name: value, f"{name}_interval": interval})
        parameter, _, entrance = name.rpartition("_")
        label = name.replace("_", " ")
        if entrance in _ENTRANCES:
            if interval is not None and (not brief or _entrances_differ(estimates, parameter)):
                description.add((f"  entering {entrance}", _estimate(value, interval)))
        elif value is None:
            description.add((label, "cannot be estimated from these data"))
        elif interval is not None:
            description.add((label, _estimate(value, interval)))
        elif name in held:
            description.add((label, f"{value:.4g} (given, not fitted)"))
    if p_value is not None:
        description.add(("goodness of fit", p_statement(p_value)))
    return description.add(*(("note", text) for text in caveats))


def _entrances_differ(estimates: Any, parameter: str) -> bool:
    down, diagonal = (estimates[f"{parameter}_{entrance}"][1] for entrance in _ENTRANCES)
    return bool(down and diagonal and (down[1] < diagonal[0] or diagonal[1] < down[0]))


def _estimate(value: float, interval: tuple[float, float]) -> str:
    return "{}, 95 % interval {}".format(*rounded(value, interval))


def rounded(value: float, interval: tuple[float, float] | None) -> tuple[str, ...]:
    """A value and its interval, with the digits that it takes to tell the ends apart."""
    if interval is None:
        return ()
    low, high = interval
    digits = next((n for n in range(3, 10) if f"{low:.{n - 1}g}" != f"{high:.{n - 1}g}"), 3)
    return f"{value:.{digits}g}", f"{low:.{digits}g} to {high:.{digits}g}"
