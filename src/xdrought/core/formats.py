"""Numbers and months as a reader takes them in."""

_MONTHS = "January February March April May June July August September October November December"


def number(value: float, digits: int = 1) -> str:
    return f"{round(value, digits) + 0:.{digits}f}".replace("-", "−")


def chance_in_words(chance: float) -> str:
    """A few dozen years cannot show that something is impossible, or certain."""
    return "under 2%" if chance < 0.02 else "over 98%" if chance > 0.98 else f"{chance:.0%}"


def share_in_words(share: float) -> str:
    return (
        "under 1%"
        if 0 < share < 0.005
        else "over 99%"
        if 0.995 < share < 1 - 1e-9
        else f"{share:.0%}"
    )


def month_name(number: int, *, year: bool = True) -> str:
    return _MONTHS.split()[number % 12] + f" {number // 12}" * year
