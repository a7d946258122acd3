import ast
import re

import nbformat
import pytest
from nbclient import NotebookClient
from small_corpus import copied
from support import ROOT, shared

import asr

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
ON_THE_DEMO = ("1", "3", "4")
COMPARISONS = {  # Of the figures that a notebook prints, the higher and then the lower.
    "5": [("HMM", "Most frequent tag")],
    "6": [("Autoregressive", "Gaussian")],
    "7": [("Exact", "Without the heading"), ("1,000 particles", "30 particles"), ("Loop", "Texture")],
}


def outputs_of(path, tmp_path, settings=""):
    notebook = nbformat.read(path, as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs for cell in code), "commit notebooks without their outputs"
    code[0].source += f"\n{settings}"
    (working := tmp_path / "notebooks").mkdir()

    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": working}}).execute()
    return [output for cell in code for output in cell.outputs]


def printed(outputs):
    return "".join(output.get("text", "") for output in outputs)


def first_figure(name, outputs):
    return float(re.search(rf"^{name} .*?([\d.]+)(%|$)", printed(outputs), re.MULTILINE)[1])


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_cleanly_and_draws(path, tmp_path):
    if path.name.startswith(ON_THE_DEMO):  # The whole of it would be slow.
        copied(tmp_path / "recordings" / "demo", voices=("m1", "m2"))
    outputs = outputs_of(path, tmp_path)
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert "Warning:" not in printed(outputs)
    for higher, lower in COMPARISONS.get(path.name[0], ()):
        assert first_figure(higher, outputs) > first_figure(lower, outputs)


def private_names_in(code):
    """What it imports from the package, or reaches through it, that `__all__` does not name."""
    used = set()
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Import):
            used |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            used |= {f"{node.module}.{alias.name}" for alias in node.names}
        elif isinstance(node, ast.Attribute):
            used.add(re.sub(r"^hmm\.", "asr.hmm.", ast.unparse(node)))
    public = {*(f"asr.{name}" for name in asr.__all__), *(f"asr.hmm.{name}" for name in asr.hmm.__all__)}
    ours = {found[0] for name in used if (found := re.match(r"asr\.(hmm\.)?\w+", name))}
    return (ours - public) | {name for name in used if re.search(r"\._[a-z]\w*$", name)}


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_uses_only_public_names(path):
    cells = nbformat.read(path, as_version=4).cells
    assert not private_names_in("\n".join(cell.source for cell in cells if cell.cell_type == "code"))


@pytest.mark.parametrize(
    "code",
    [
        "from asr.audio import read",
        "import asr.hmm.graph",
        "from asr import limits",
        "hmm.scaled",
        "r._model",
    ],
)
def test_a_private_name_would_be_noticed(code):
    assert private_names_in(code)


def test_the_tagger_beats_its_baselines_on_a_treebank(tmp_path):
    files = [str(shared(f"corpora/tagged/en_ewt-ud-{part}.conllu")) for part in ("dev", "test")]
    outputs = outputs_of(NOTEBOOKS[4], tmp_path, f"TRAIN, TEST = {files}")
    assert printed(outputs).startswith("25,147 words")
    assert first_figure("HMM", outputs) > 89 > first_figure("The same, with shapes", outputs)
