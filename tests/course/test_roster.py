import pytest

from adoptlib.course.roster import read as read_roster


@pytest.fixture
def roster(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "class.csv").write_text(text, encoding=encoding)
        return read_roster(str(tmp_path / "class.csv"))

    return read


@pytest.mark.parametrize(
    "text",
    [
        "\n2041\n\n0317\n",
        "2041;Hart, Zoë\n317;Wei, Li\n",
        "Finance 2, spring\n\nname;student\nZoë;2041\nLi;317\n",
        "sep=;\nname;student\nZoë;2041\nLi;317\n",
        "\tstudent\n0\t2041\n1\t317\n",
        "2041,Zoë,2024-09-01\n317,Li,01/09/2024\n",
        "2024-25\nname;student\nZoë;2041\nLi;317\n",
        "Student,Student ID\nZoë,2041\nLi,317\n",
    ],
)
def test_rosters_as_they_are_saved(roster, text):
    assert roster(text) == ["2041", "317"]


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "cp1252", "mac-roman", "cp850"]
)
def test_a_roster_in_any_of_excels_encodings(roster, encoding):
    assert roster("name;student\nZoë;2041\nRené;317\n", encoding) == ["2041", "317"]


@pytest.mark.parametrize(
    "text",
    [
        "2019-0451\n2020/17\n",
        "2019-0451;Hart, Zoë\n2020-17;Wei, Li\n",
        "name,student\nZoë,2019-0451\nLi,2020_17\n",
    ],
)
def test_numbers_in_parts(roster, text):
    assert roster(text) == ["2019-0451", "2020-17"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,Zoë,2041\n2,Li,317\n", "row 1: several cells"),
        ("1,Zoë,2019-0451\n", "row 1: several cells"),
        ("2041, 317, 55\n", "row 1: several cells"),
        ("2041\nstudent\n317\n", "row 2: 'student' is not"),
        ("student\n2041\n2.04E+11\n", "row 3"),
        ("PK\x03\x04", "save it as CSV"),
    ],
)
def test_a_doubtful_roster_is_refused(roster, text, cause):
    with pytest.raises(ValueError, match=cause):
        roster(text)
