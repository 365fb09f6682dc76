import codecs

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mfdist
from mfdist._sweep.fields import FAMILY_KEYS, SETTING_KEYS, TOP_KEYS
from mfdist._sweep.spec import read_spec

FILES = 'files = ["*.txt"]\n'
FAMILY = '[[generate]]\nfamily = "qkp"\n'


@pytest.fixture
def read(tmp_path):
    (tmp_path / "é.txt").write_text("1 1\n1 1\n")

    def read(content):
        path = tmp_path / "sweep.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_spec(path, tmp_path / "out")

    return read


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FILES + "time_limt = 1", "unknown key 'time_limt'; did you mean 'time_limit'"),
        (FILES + "Seeds = [1]", "did you mean 'seeds'"),
        (FILES + "[[settings]]\nrestart = 1", "settings: unknown key 'restart'"),
        (FAMILY + "n = 5\ndensty = 1", "generate: unknown key 'densty'"),
        (FAMILY + "n = 5\ntime_limit = 1", "belongs at the top"),
        ('files = [{path = "*.txt", idx = 0}]', "files: unknown key 'idx'"),
        ('files = [{path = "*.txt", format = "x"}]', "format must be one of"),
        ('files = ["*.dat"]', r"no file matches '\*.dat'"),
        ('files = ["."]', r"write '\./\*'"),
        ("files = [1]", "path must be text"),
        (FILES + "seeds = 3", "seeds must be a list"),
        (FILES + "seeds = []", "seeds is an empty list"),
        (FILES + "seeds = [1.5]", "seed must be a whole number"),
        (FILES + "time_limit = 0", "time_limit must be above 0"),
        (FILES + 'time_limit = "1s"', "time_limit must be a finite number"),
        (FILES + "time_limit = 0,5", "line 2"),
        (FILES + "time_limit = [1, 1.0]", "are the same"),
        (FILES + 'method = "best"', "method must be one of"),
        (FILES + "stop_at_best_known = true", "needs best_known"),
        (FILES + 'best_known = "absent.csv"', "absent.csv: cannot be read"),
        (FILES + 'best_known = {a = "1"}', "best_known of 'a' must be a finite number"),
        (FILES + 'settings = [{name = "a"}, {name = "a", restarts = 1}]', "two settings have"),
        (FAMILY, "family and n are both needed"),
        (FAMILY + "n = 5\ndensity = 25", "density must be"),
        ("files = [“a.txt”]", "straight quotes"),
        ('files = ["C:\\data\\a.txt"]', "write paths with /"),
        ('files = ["data\\new.txt"]', "no file matches .*write paths with /"),
        (f"{FILES}restarts = {[*range(1, 50)]}\ntime_limit = {[*range(1, 50)]}", "1,000 settings"),
        ("", "nothing to run"),
    ],
)
def test_a_bad_spec_is_refused_by_name(read, text, message):
    with pytest.raises(mfdist.InputError, match=f"sweep.toml: .*{message}"):
        read(text)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("cp1252"),
        lambda text: text.replace("\n", " \r\n\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace(" ", "\u00a0").encode(),
    ],
)
def test_a_spec_reads_the_same_however_it_was_saved(read, save):
    spec = read(save('files = ["é.txt"]\nseeds = [3, 4, 3]\ntime_limit = 0.5\n'))
    assert [origin.name for origin in spec.origins()] == ["é"]
    assert (spec.seeds, [variant.settings.time_limit for variant in spec.variants]) == (
        [3, 4],
        [0.5],
    )


def test_a_pattern_leaves_out_the_sweeps_own_files(read, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "part.parquet").touch()
    (tmp_path / "best.csv").write_text("instance,best_known\n")
    spec = read('files = ["**"]\nbest_known = "best.csv"')
    assert [origin.name for origin in spec.origins()] == ["é"]


@pytest.mark.parametrize(
    "table",
    [
        "file,index,sense,best_known\né.txt,0,max,12.5\né.txt,1,max,\n",
        "\ufeffInstance; Best_Known\r\n\r\né; 12,5\r\n;\r\n",
        "File,Index,Best Known\né.txt,0.0,12.5\n",
        'Results of May\n\n"file"\t"best_known"\n"./é.txt"\t12.5\n',
    ],
)
def test_best_known_values_come_from_a_table(read, tmp_path, table):
    (tmp_path / "best.csv").write_text(table, "utf-8")
    spec = read(FILES + 'best_known = "best.csv"')
    assert spec.best_known.of("é", str(tmp_path / "é.txt"), 0) == 12.5
    assert spec.best_known.of("é#1", str(tmp_path / "é.txt"), 1) is None


@pytest.mark.parametrize("last_row", ["b,1,234", 'b,"1,234"', "b,nan", "b,many", "a,2"])
def test_a_doubtful_best_known_value_is_refused(read, tmp_path, last_row):
    (tmp_path / "best.csv").write_text(f"instance,best_known\na,1\n{last_row}\n")
    with pytest.raises(mfdist.InputError, match=r"best\.csv, line 3"):
        read(FILES + 'best_known = "best.csv"')


def test_a_table_without_values_gets_a_remark(read, tmp_path, caplog):
    (tmp_path / "best.csv").write_text("instance,best_known\né,\n", "utf-8")
    assert not read(FILES + 'best_known = "best.csv"').best_known
    assert "holds no best known value" in caplog.text


KEYS = st.sampled_from([*TOP_KEYS, *SETTING_KEYS, *FAMILY_KEYS])
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(["kp", "paper", ""]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=6,
)


@given(st.sampled_from(TOP_KEYS), VALUES)
def test_any_value_gives_a_spec_or_an_input_error(tmp_path, key, value):
    try:
        spec = read_spec({"generate": {"family": "kp", "n": 3}, key: value}, tmp_path)
    except mfdist.InputError:
        return
    assert spec.seeds and spec.variants and all(origin.digest for origin in spec.origins())
