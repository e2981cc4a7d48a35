"""The seven drought classes of McKee and others (1993): their limits, names and colours."""

CLASS_LIMITS = (1.0, 1.5, 2.0)
CLASS_NAMES = {
    -3: "extremely dry",
    -2: "severely dry",
    -1: "moderately dry",
    0: "near normal",
    1: "moderately wet",
    2: "severely wet",
    3: "extremely wet",
}
# Red to yellow for dry and blue for wet, in steps of lightness that survive colour blindness.
CLASS_COLOURS = {
    -3: "#a50f15",
    -2: "#f16913",
    -1: "#fed976",
    0: "#f5f5f0",
    1: "#bdd7e7",
    2: "#6baed6",
    3: "#2171b5",
}
