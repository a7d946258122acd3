import nbformat
import pytest
from nbclient import NotebookClient
from small_corpus import copied
from support import ROOT

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
SLOW_ON_THE_WHOLE_DEMO = ("3", "4")


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_cleanly_and_draws(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs for cell in code), "commit notebooks without their outputs"
    if path.name.startswith(SLOW_ON_THE_WHOLE_DEMO):
        folder = copied(tmp_path / "takes", voices=("m1", "m2"))
        code[0].source += f"\nFOLDER = {str(folder)!r}"
    (working := tmp_path / "notebooks").mkdir()

    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": working}}).execute()
    outputs = [output for cell in code for output in cell.outputs]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not [output.text for output in outputs if "Warning:" in output.get("text", "")]
