import re

from experiments.files.reading import main


def test_the_reading_benchmark_runs(capsys):
    main(["--pairs", "2000", "--repeats", "1", "--no-compile"])
    assert len(re.findall(r"\| -?\d+\.\d+ (s|times)", capsys.readouterr().out)) >= 6
