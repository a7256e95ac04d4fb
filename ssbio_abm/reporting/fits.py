"""Fitted parameters, with their intervals."""

from __future__ import annotations

from typing import Any

from ssbio_abm.description import Description
from ssbio_abm.notation import p_statement
from ssbio_abm.reporting import audits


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
    estimates: Any, held: Any = (), p_value: float | None = None, caveats: Any = ()
) -> Description:
    description = Description(data={"p_value": p_value, "caveats": caveats})
    for name, (value, interval) in estimates.items():
        description.add(**{name: value, f"{name}_interval": interval})
        entrance = name.rpartition("_")[2]
        whole = entrance not in ("down", "diagonal")
        label = name.replace("_", " ") if whole else f"  entering {entrance}"
        if value is not None and interval is not None:
            description.add((label, _estimate(value, interval)))
        elif value is None and whole:
            description.add((label, "these data cannot identify it"))
        elif name in held:
            description.add((label, f"held at {value:.4g}"))
    if p_value is not None:
        description.add(("goodness of fit", p_statement(p_value)))
    return description.add(*(("caveat", text) for text in caveats))


def _estimate(value: float, interval: tuple[float, float]) -> str:
    return "{}, 95 % interval {}".format(*rounded(value, interval))


def rounded(value: float, interval: tuple[float, float] | None) -> tuple[str, ...]:
    """A value and its interval, with the digits that it takes to tell the ends apart."""
    if interval is None:
        return ()
    low, high = interval
    digits = next((n for n in range(3, 10) if f"{low:.{n - 1}g}" != f"{high:.{n - 1}g}"), 3)
    return f"{value:.{digits}g}", f"{low:.{digits}g} to {high:.{digits}g}"
