import pytest

from xdrought.core.messages import with_count


@pytest.mark.parametrize(
    ("text", "one"),
    [
        ("{count} places have no index, and are missing.", "1 place has no index, and is missing."),
        ("{count} gaps take their place's mean.", "1 gap takes its place's mean."),
        ("{count} gaps remain: the months are empty.", "1 gap remains: the months are empty."),
        ("At {count} places gaps are long.", "At 1 place gaps are long."),
        (
            "{count} weeks lack rain because days are lost.",
            "1 week lacks rain because days are lost.",
        ),
    ],
)
def test_one_thing_is_spoken_of_in_the_singular(text, one):
    assert with_count(text, 1) == one
    assert with_count(text, 1200) == text.replace("{count}", "1,200")
    assert with_count(text, 0) == text.replace("{count}", "some")


def test_only_verbs_take_the_singular():
    text = "{count} values are missing for lack of some days."
    assert with_count(text, 1) == "1 value is missing for lack of some days."
