import pytest

from pitchlab.app.commands.terminal import print_rows

HEADER = ("slip deg per sqrt m", "estimator", "path RMSE, m", "failure rate", "verdicts")
ROW = ("20", "ekf", "0.0339", "0", "9 doubtful, 1 failed")


@pytest.mark.parametrize("columns", [51, 60, 80, 200])
def test_a_table_fits_the_terminal_and_breaks_no_word(columns, monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", str(columns))
    print_rows(HEADER, [ROW])
    printed = capsys.readouterr().out
    assert max(map(len, printed.splitlines())) <= columns
    assert set(" ".join(HEADER + ROW).split()) <= set(printed.split())


def test_a_table_that_is_too_narrow_loses_no_letter(monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "36")
    print_rows(HEADER, [ROW])
    printed, given = capsys.readouterr().out, "".join(HEADER + ROW)
    assert sorted(filter(str.isalnum, printed)) == sorted(filter(str.isalnum, given))
