"""Tables of points as people save them."""

import pytest

from ttheta import InputError
from ttheta.io import points_file

CLEAN = "energy,particles\n16,6.5\n17.25,6\n"
POINTS = [{"energy": 16, "particles": 6.5}, {"energy": 17.25, "particles": 6}]


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "points.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return points_file.read(path, lambda name: name == "G")

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",\n,,\n")),
        *(CLEAN.replace(",", mark) for mark in ("\t", ";", "   ", " , ", "|")),
        *(CLEAN.replace(",", mark).replace(".", ",") for mark in "\t; "),
        ("Énergies\n" + CLEAN).encode("cp1252"),
        "sep=,\nScan of energy and particles\n2024\n\n" + CLEAN.upper(),
        "# energy particles\n1.6e+01 6.5\n1.725D1 6 # the last\n",
        'energy,particles\n# energy and particles, 5" apart\n16,6.5 # a, b\n17.25,6\n#1,1',
        'label,N,E (GeV)\n"two\nlines",6.5,16\n"a, #b",6,17.25\n',
        '"--energy","--particles"\n"16","6,5"\n"17,25","6"\n',
        "energy;particles\n16;6,500\n17,250;6\n",
        "energy,particles\n16,6.5\nenergy,particles\n17.250,6\n",
        *(CLEAN.replace("s\n", f"s\n{units}\n") for units in ("GeV,", "[m],[1]", "1/m,-", "GeV,1")),
        "```\n| E | N |\n|--:|:-:|\n| 16 | 6.5 |\n| 17.25 | 6 |\n```\n",
        "# E N theta\n16 6.5 nan\n17.25 6 NA\n",
        "E N\nGeV\n16 6.5\nE N\nGeV\n17.25 6\n",
    ],
)
def test_every_form_gives_the_clean_points(read, content):
    assert read(content) == POINTS


def test_rows_may_use_different_coordinates(read):
    expected = [{"epsilon": 1, "nu": 0.5}, {"epsilon": 0.5, "theta": -1}]
    assert read("ε,ν,θ\n1,0.5,\n0.5,,−1\n") == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no line names two"),
        ("16,6\n", "no line names two"),
        ("energy,particles\n", "no points"),
        ("energy,E,nu\n1,2,3\n", "line 1 has two columns"),
        (CLEAN + "16,5,6,5\n", "line 4 has more values"),
        (CLEAN + "16\n", "line 4: a point needs exactly two"),
        (CLEAN + "16,nan\n", "line 4: particles is 'nan'"),
        (CLEAN + "#DIV/0!,6\n", "line 4: energy is '#DIV/0!'"),
        (CLEAN + "10²,6\n", "line 4: energy"),
        (CLEAN + "1e999,6\n", "line 4: energy"),
        (CLEAN + '"1,250",6\n', "line 4: 1,250 may mean 1.25 or 1250"),
        ("energy;particles\n1.250;6,5\n", "line 2: 1.250 may mean"),
        ('energy,nu,note\n1,1,"open\n2,2,x\n', "line 2 opens a quotation"),
        ("id energy nu note\n16 0.5 3\n", "line 2 has fewer values"),
        ("epsilon,nu\n1,O.5\n1,0.4\n", "line 2: nu is 'O.5'"),
        ("epsilon,nu\nnan,NA\n1,0.4\n", "line 2: epsilon is 'nan'"),
        (CLEAN + '"1,250.5",6\n', "line 4: .* separator of thousands"),
        (CLEAN + "GeV,-\n", "line 4: energy is 'GeV'"),
        pytest.param(CLEAN + "16,6\n" * 300_000, "limit of 100,000 points", id="long"),
        (b"PK\x03\x04", "export it as CSV"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_line(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("heading", ["set_G", "SET_G", "Set G", "--set G", "set_G (GeV)"])
def test_a_column_sets_a_parameter(read, heading):
    assert read(f"E,{heading},N\n16,-2,6\n") == [{"energy": 16, "particles": 6, "set_G": -2}]
    for cell, cause in (("", "empty"), ("nan", "not a finite number")):
        with pytest.raises(InputError, match=f"line 2: set_G is .*{cause}"):
            read(f"E,{heading},N\n16,{cell},6\n")


def test_a_column_that_names_no_parameter_is_ignored(read):
    assert read("set_id,E,N,Set ID,set_id\nA,16,6.5,,1\nB,17.25,6,7,2\n") == POINTS
