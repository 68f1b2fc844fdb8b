"""Each of these prints a figure beside its target, and returns whether it is met."""


def at_most(name: str, figure: float, limit: float) -> bool:
    return _verdict(name, f"{figure:.2f}", f"at most {limit:.2f}", figure <= limit)


def at_least(name: str, count: int, least: int) -> bool:
    return _verdict(name, str(count), f"at least {least}", count >= least)


def exactly(name: str, count: float, truth: float) -> bool:
    return _verdict(name, f"{count:.0f}", f"exactly {truth:.0f}", count == truth)


def _verdict(name: str, figure: str, target: str, met: bool) -> bool:
    print(f"{name:50}{figure:>12}   {target:21}{'ok' if met else 'MISSED'}")
    return met
