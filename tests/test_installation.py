"""The package as a user gets it, away from the checkout."""

import json
import os
import re
import subprocess
import sys
import zipfile

from support import ROOT


def test_the_wheel_runs_its_demo_in_an_empty_folder_and_caches_though_it_cannot_write_beside_itself(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    site, empty = tmp_path / "site", tmp_path / "empty"
    with zipfile.ZipFile(next(tmp_path.glob("wordhmm-*.whl"))) as wheel:
        wheel.extractall(site)
    for folder in {path.parent for path in site.rglob("*.py")}:
        (folder / "__pycache__").touch()  # A file in the folder's place stops even root.
    empty.mkdir()
    environment = os.environ | {
        "PYTHONPATH": str(site),
        "HOME": str(tmp_path),
        "XDG_CACHE_HOME": str(tmp_path),
    }

    def demo():
        command = [sys.executable, "-m", "asr", "demo", "--json"]
        return subprocess.run(command, cwd=empty, env=environment, capture_output=True, text=True, check=True)

    first, second = demo(), demo()
    assert json.loads(first.stdout)["synthetic"]
    assert ("Compiling" in first.stderr, "Compiling" in second.stderr) == (True, False)
    assert not any(empty.iterdir())


def test_the_python_examples_in_the_manual_run(tmp_path):
    (tmp_path / "recordings").symlink_to(ROOT / "recordings")
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text("utf-8"), re.DOTALL)
    done = subprocess.run(
        [sys.executable, "-c", "\n".join(examples)], cwd=tmp_path, capture_output=True, text=True
    )
    lines = done.stdout.splitlines()
    assert (lines[0], lines[2], lines[3].split()[0]) == ("lights",) * 3, done.stderr
    assert (lines[4].split()[0], lines[5], lines[7]) == ("lights", "24", "('spot', 'stop')"), done.stderr
    assert "'AY'" in lines[6] and done.returncode == 0, done.stderr


def test_the_import_paths_of_the_first_notebooks_still_work():
    from asr import training
    from asr.words import codebooks, material

    assert codebooks.new_quantised is training.new_quantised
    assert (material.read_material, material.usable_takes) == (
        training.read_training_set,
        training.usable_takes,
    )
