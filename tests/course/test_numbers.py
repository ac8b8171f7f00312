"""Students' numbers, and whose a file is."""

from itertools import product
from pathlib import Path

import pytest

from adoptlib.course import Work, student_number
from adoptlib.course.submissions import identify


@pytest.mark.parametrize(
    ("number", "spot", "quote"),
    [  # as version 0.1 gave them
        ("2041", 2.34, 114.77),
        ("AB77", 5.05, 1839.01),
        ("0317", 3.74, 1630.86),
        ("000", 2.29, 397.76),
        ("0ab", 5.15, 3916.07),
        ("00AB", 5.15, 3916.07),
        ("0a1", 3.43, 1619.6),
        ("20-41", 2.34, 114.77),  # new: a forgotten hyphen changes no parameter
    ],
)
def test_a_number_keeps_its_parameters(number, spot, quote):
    for spelling in (number, student_number(number)):
        me = Work("pricing", spelling)
        assert (me.spot, me.quote) == (spot, quote)


def test_the_one_spelling_is_its_own_spelling():
    spellings = set()
    for letters in product(["", *"01aE-./"], repeat=5):
        try:
            spellings.add(student_number("".join(letters)))
        except ValueError:
            continue
    assert {"0", "0a", "0-1", "1-0a"} <= spellings
    assert all(student_number(number) == number for number in spellings)


@pytest.mark.parametrize("text", ["", "ab", "-1", "1-", "1--2", "2041.0", "2.04E11", "1 2"])
def test_what_is_no_number_is_refused(text):
    with pytest.raises(ValueError, match="not a student number"):
        student_number(text)


@pytest.mark.parametrize(
    ("name", "inside", "roster", "student"),
    [
        ("pricing", '"2041"', [], "2041"),
        ("Untitled3", "2041", [], "2041"),
        ("pricing (1)", "'2041'", [], "2041"),
        ("pricing 2", '"2041"', [], "2041"),
        ("pricing-Copy1", '"2041"', [], "2041"),
        ("pricing-final-2", '"2041"', [], "2041"),
        ("gbm-2041", '"2041"', [], "2041"),
        ("pricing", '"0"', [], ""),
        ("pricing", '"your number"', [], ""),
        ("Pricing 2041", '"0"', [], "2041"),
        ("pricing 2041", '"7"', [], "2041"),
        ("pricing-2041", '"7"', ["7", "2041"], "2041"),
        ("pricing-2041-2", '"2041"', [], "2041"),
        ("pricing-2041_v2", '"0"', [], "2041"),
        ("pricing-2019-0451-2", '"2019/0451"', [], "2019-0451"),
        ("pricing-2019-0451", '"0"', ["2019-0451"], "2019-0451"),
        ("pricing-2019-0451", '"2019-0007"', [], "2019-0451"),
        ("pricing-cs-19-7", '"CS/19/7"', [], "cs-19-7"),
        ("pricing-cs-19-7", '"CS/19/8"', [], "cs-19-7"),
    ],
)
def test_whose_a_file_is(name, inside, roster, student):
    cell = f'student = {inside}  # your student number\nme = Work("pricing", student)'
    assert identify(Path(f"{name}.ipynb"), [cell], roster) == ("pricing", student)


def test_the_number_may_be_typed_into_the_call():
    cell = 'student = "0"\n# me = Work("pricing", "5")\nme = Work("gbm", "2041")'
    assert identify(Path("mine.ipynb"), [cell], []) == ("gbm", "2041")
