"""The three file readers of the C examples."""

import math
import re

import pytest
from conftest import ROOT, run


@pytest.fixture(scope="module")
def reads(installed, tmp_path_factory):
    checks = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    programs = {
        name: installed.build(ROOT / f"examples_c/{name}.c", *checks) for name in ("lad_fit", "held_karp", "set_cover")
    }
    path = tmp_path_factory.mktemp("files") / "input"

    def read(name, content, status=0, flags=(), columns=()):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        done = run(programs[name], *flags, path, *columns, status=status, env={"ASAN_OPTIONS": "detect_leaks=0"})
        return done.stderr if status else done.stdout

    return read


# Four points on y = 2x + 1, and one that lies 10.5 above.
TABLE = "1.5,4\n0,1\n2,15.5\n3,7\n4,9\n"


def led_by(label):
    return "".join(f"{label.format(k)},{line}\n" for k, line in enumerate(TABLE.split()))


def is_fitted(printed):
    return "5 rows, 1 features" in printed and "sum of absolute residuals: 10.5 " in printed


@pytest.mark.parametrize(
    ("content", "remark"),
    [
        (TABLE, "column 2 is fitted"),
        (" " + TABLE.replace(",", "  ").replace("\n", " \n"), "column 2 is fitted"),
        ("\ufeffMy data\r\nx,y\r\n\r\n" + TABLE.replace("\n", ",\r\n"), "Line 1 is left out: it is a title"),
        ("sep=;\rx;y\r" + TABLE.replace(",", ";").replace(".", ",").replace("\n", "\r"), "decimal marks"),
        (('"é"\t"y"\n' + re.sub(r"[\d.]+", r'"\g<0>"', TABLE).replace(",", "\t")).encode("utf-16"), " é\n"),
        (TABLE.encode("utf-32"), ""),
        (TABLE.encode("utf-16-be"), ""),
        ('# a; "b\nx,y\n' + TABLE, "Line 1 is left out: it is a comment"),
        (",a,y\n" + led_by("{}"), "an index"),
        (",,a,y\n" + led_by("0,{}"), "Column 2 () is left out: it is an index"),
        (",0,1\n" + led_by("{}"), "an index"),
        *(
            ("label,a,y\n" + led_by(label), "Column 1 (label) is left out: it is text")
            for label in ("p{}", "#{}", "# {}", "Block {} 12 High St", "{} High St", "u;v|w", "0{}.12.2024", '5" nail')
        ),
        ("day,a,y\n" + led_by("2024-01-0{}"), "it is text"),
        ('"my\nlabel; ""new""",a,y\n' + led_by('"a, ""b""\r\n{}"') + "c,,1\n", "Line 13 is left out: a is missing"),
        ("a,y,remark\n" + TABLE.replace("\n", ",\n").replace(",\n", ",seen\n", 1), "Column 2 (y) is the target"),
        ("a,y,remark\n" + TABLE.replace("\n", ",\n"), "Column 3 (remark) is left out: it is empty"),
        ("a,y\n#N/A,3\n,4\n5,NA\n6,\n7,?\n8,nan\n" + TABLE, "Line 7 is left out: y is missing"),
        (re.sub(r"[\d.]+", lambda cell: f'"{cell[0].replace(".", ",")}"', TABLE), "decimal marks"),
        (TABLE.replace("15.5", "1.55D+01"), ""),
    ],
)
def test_tables_as_people_save_them(reads, content, remark):
    printed = reads("lad_fit", content)
    assert is_fitted(printed) and remark in printed


@pytest.mark.parametrize(
    ("content", "cause", "flags", "columns"),
    [
        ("land,2019,2020\n" + led_by("L{}"), "line 1: this could be a heading or a row", ["--heading"], []),
        ("2019,2020\n" + TABLE, "a heading or a row", ["--heading"], []),
        ("0,1\n" + TABLE, "a heading or a row", ["--heading"], []),
        ("5,1\n" + TABLE, "a heading or a row", ["--heading"], []),
        (led_by("p{}"), "a heading or a row", ["--no-heading"], []),
        ("a,y,kind\n" + TABLE.replace("\n", ",yes\n"), 'line 2: "yes" in column 3', [], ["y"]),
        ("a,y,kind\n" + TABLE.replace("\n", ",yes\n"), 'line 2: "yes" in column 3', [], ["2"]),
        ("cost,a,y\n" + led_by("${}"), 'line 2: "$0" in column 1', [], ["y", "a"]),
        ("a;y\n1.500;4\n0;1\n2;15.500\n3;7\n4;9\n", "line 2: 1.500 is ambiguous", ["--decimal=."], []),
        ('a,y\n"1,500",4\n0,1\n2,"15,500"\n3,7\n4,9\n', "line 2: 1,500 is ambiguous", ["--decimal=,"], []),
    ],
)
def test_the_user_settles_what_is_refused(reads, content, cause, flags, columns):
    assert cause in reads("lad_fit", content, status=2)
    assert is_fitted(reads("lad_fit", content, flags=flags, columns=columns))


@pytest.mark.parametrize(
    "amount", ['"$1,234.00"', "12%", "12 kg", "(12)", "\u22125", "1 234", "1'234.5", "1\u00a0234 €", "<5", "-", "n.d."]
)
def test_a_column_of_amounts_is_never_passed_over(reads, amount):
    rows = [(amount if k == 1 or amount[-1] not in "-." else k * k, k + 5) for k in range(4)]
    for order in (1, -1):
        content = "a,y\n" + "".join("{},{}\n".format(*row[::order]) for row in rows)
        assert amount.strip('"') in reads("lad_fit", content, status=2)


def test_sizes_thousands_and_names(reads):
    assert "3 rows, 2 features" in reads("lad_fit", "3 2\n0.5 1 3\n1.5 4 2\n2.5 0 1\n")
    assert "2.50000e+02  x" in reads("lad_fit", "x;y\n1,5;950\n2,5;1.200\n")
    assert '0 columns are named "z"' in reads("lad_fit", "x,y\n" + TABLE, status=2, columns=["z"])
    assert '2 columns are named "x"' in reads("lad_fit", "x,x\n" + TABLE, status=2, columns=["x"])


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("lad_fit", "1,2\n3,four\n", 'line 2: "four" in column 2 is not a plain number'),
        ("lad_fit", "1,2,4\n3,4\n", "line 2: split at ',', this has 2 cells, but line 1 has 3"),
        ("lad_fit", "1,2,3\n0.5,4,7\n", "line 1: this could be a heading or a row"),
        ("lad_fit", "a,y\n1,2,5\n3,4,5\n", "line 2: split at ',', this has 3 cells"),
        ("lad_fit", "y\n1,5\n2,5\n", "line 2: split at ',', this has 2 cells"),
        ("lad_fit", "3 2\n1 2 3\n", "line 2: split at ' ', this has 3 cells"),
        ("lad_fit", "1,5;5\n2.5;6\n", 'line 2: "2.5" in column 1 has another decimal mark'),
        ("lad_fit", "a,b,c\n1,about 2,3\n" + "4,5,6\n" * 4, "about 2"),
        ("lad_fit", 'a,y\n1,2\n"3,4\n5,6\n', "line 3: a quote opens here"),
        ("lad_fit", 'a,y\n"1"2,3\n', "line 2: text follows a closing quote"),
        ("lad_fit", "shop,a,y\n" + led_by("s{}") + "Total,10.5,36.5\n", "line 7: this row is the sum"),
        ("lad_fit", "", "no rows"),
        ("lad_fit", "a,y\n", "no rows"),
        ("held_karp", "DIMENSION: 3\nEDGE_WEIGHT_TYPE: EXPLICIT\n", "EXPLICIT"),
        ("held_karp", "DIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\nEOF\n", "line 5"),
        (
            "held_karp",
            "DIMENSION: 3\nEDGE_WEIGHT_TYPE: ATT\nNODE_COORD_SECTION\n1 0 0\n2 0 1\n3 1 1\n4 2 2",
            "left over",
        ),
        (
            "held_karp",
            "DIMENSION: 3\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n0 1 2 9 0 3 2 3 0",
            "symmetric",
        ),
        (
            "held_karp",
            "DIMENSION: 3\nEDGE_WEIGHT_TYPE: ATT\nNODE_COORD_SECTION\n1 0 0\n2 1e200 0\n3 0 1",
            "too far apart",
        ),
        ("set_cover", "1 2\n1 1\n1 3\n", "a column's number is 3"),
        ("set_cover", "1 2\n1 1\n1 2\n7\n", "1 numbers are left over"),
    ],
)
def test_bad_files_are_refused_with_their_cause(reads, name, content, cause):
    assert cause in reads(name, content, status=2)


CORNERS = [(round(900 * math.cos(k * k / 64)), round(300 * math.sin(k * k / 64))) for k in range(3, 20)]
TOUR = sum(round(math.dist(a, b)) for a, b in zip(CORNERS, CORNERS[1:] + CORNERS[:1], strict=True))
PLACES = "".join(f"{k + 1} {x} {y}\n" for k, (x, y) in enumerate(CORNERS))


def test_held_karp_meets_the_tour_of_a_convex_polygon(reads):
    text = f"NAME : oval\nDIMENSION : 17\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n{PLACES}"
    assert f"Held-Karp bound: {TOUR}.0 " in reads("held_karp", text + "EOF\n")
    assert "FIXED_EDGES_SECTION is left out" in reads("held_karp", text + "FIXED_EDGES_SECTION\n1 5\n-1\nEOF\n")


@pytest.mark.parametrize(
    "layout",
    [
        "FULL_MATRIX",
        *(
            f"{half}{diagonal}_{way}"
            for half in ("UPPER", "LOWER")
            for diagonal in ("", "_DIAG")
            for way in ("ROW", "COL")
        ),
    ],
)
def test_held_karp_reads_every_layout_of_a_matrix(reads, layout):
    places = [(i, j) if "COL" not in layout else (j, i) for i in range(17) for j in range(17)]
    halves = {(i, j): "DIAG" if i == j else "UPPER" if j > i else "LOWER" for i, j in places}
    entries = [
        round(math.dist(CORNERS[i], CORNERS[j]))
        for (i, j), half in halves.items()
        if half in layout or "FULL" in layout
    ]
    head = f"DIMENSION: 17\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n"
    text = f"{head}{' '.join(map(str, entries))}\nDISPLAY_DATA_SECTION\n{PLACES}EOF\n"
    assert f"Held-Karp bound: {TOUR}.0 " in reads("held_karp", text)


@pytest.mark.parametrize(
    "content",
    [
        "5 5\n1 1 1 1 1\n2 1 2\n2 2 3\n2 3 4\n2 4 5\n2 5 1\n",
        "A cycle\n5 5\n1 2 1 2\n1 2 2 3\n1 2 3 4\n1 2 4 5\n1 2 5 1\n",
    ],
)
def test_set_cover_recovers_the_halves_of_an_odd_cycle(reads, content):
    assert "bound: 2.500\ncost of the recovered solution: 2.500" in reads("set_cover", content)
