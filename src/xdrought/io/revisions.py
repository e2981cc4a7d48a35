"""Where files hold the same steps, letting the one that is named later win."""

from pathlib import Path

import numpy as np

from xdrought.conventions.time.stamps import dates_of, days_into_month, month_numbers
from xdrought.core.messages import note, warn


def unrevised(paths: list[Path], stamps: list[np.ndarray]) -> list[np.ndarray]:
    """For each file, which of its steps no later file holds."""
    months = [month_numbers(each) for each in stamps]
    # Two releases may stamp a month on different days. Files of one step may as well be days.
    monthly = all(len(set(each)) == len(each) for each in months) and max(map(len, months)) > 1
    keys = months if monthly else [_minutes(each) for each in stamps]
    holders = {key: place for place, own in enumerate(keys) for key in own.tolist()}
    kept = []
    for place, own in enumerate(keys):
        winners = np.array([holders[key] for key in own.tolist()])
        for winner in set(winners.tolist()) - {place}:
            count, older = (winners == winner).sum(), keys[winner].max() < own.max()
            tell_of_revision(paths[winner], f"{count:,} steps of {paths[place].name}", older)
        kept.append(winners == place)
    return kept


def tell_of_revision(winner: Path, what: str, ends_earlier: bool) -> None:
    text = f"{winner.name} is named later, and so revises {what}"
    if ends_earlier:
        warn(f"{text}, though it ends earlier. Check that the newest file is named last.")
    else:
        note(f"{text}.")


def _minutes(stamps: np.ndarray) -> np.ndarray:
    return 1440 * dates_of(stamps) + np.round(days_into_month(stamps) % 1 * 1440).astype(int)
