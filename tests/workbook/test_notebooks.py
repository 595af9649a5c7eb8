import shutil
from pathlib import Path

import nbformat
import pytest

from hensnb.runtime.resources import NOTEBOOKS
from hensnb.workbook import notebooks
from tests.support import SAMPLES

TABLE = SAMPLES / "small" / "12_pinch_location.csv"


@pytest.mark.parametrize("path", sorted(NOTEBOOKS.glob("*.ipynb")), ids=lambda path: path.stem)
def test_each_notebook_has_parameters_and_guards_them(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert cells[0].metadata.tags == ["parameters"]
    assert "check_parameters" in cells[1].source


def test_one_command_reports_on_a_users_file_from_any_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(TABLE, "mine.csv")
    notebooks.execute(
        notebooks.find("your_plant"),
        Path("out.ipynb"),
        {"file": "mine.csv", "dt_min": 25, "report": "mine.html"},
    )
    assert "pinch at 200/175" in Path("mine.html").read_text()


def test_plain_papermill_also_stops_at_a_mistyped_parameter(tmp_path):
    import papermill

    with pytest.raises(papermill.PapermillExecutionError, match="Did you mean 'dt_min'"):
        papermill.execute_notebook(
            notebooks.find("tour"), tmp_path / "out.ipynb", {"dtmin": 5}, progress_bar=False
        )
