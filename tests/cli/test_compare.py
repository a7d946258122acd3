import csv
import shlex

import pytest
from small_corpus import copied
from support import DEMO, json_lines, run_asr


def test_a_sweep_its_files_and_the_winners_command(tmp_path):
    copied(tmp_path / "my takes", ("lights", "stop"), ("f1", "m1"))
    copied(tmp_path / "test", ("lights", "stop", "up"), ("f1", "m1"), take=2)
    sweep = "--kind", "chmm", "--states", 6, "--durations", "off,on", "--takes", 1, "--snr", 20, "--snr=-20"
    files = "--report", "page.html", "--csv", "models.csv", "--json"
    done = run_asr("compare", "my takes", "--test", "test", *sweep, *files, cwd=tmp_path)

    (found,) = json_lines(done)
    best, other = found["models"]
    assert done.returncode == 0 and "leaving out 2 clips" in found["split"]
    assert (
        best["accuracy"] == 1 and best["p_value"] is None and (other["accuracy"], other["p_value"]) == (1, 1)
    )
    assert best["by_snr"][0]["accuracy"] > best["by_snr"][1]["accuracy"]
    assert "Accuracy in noise" in (tmp_path / "page.html").read_text("utf-8")
    assert len(list(csv.DictReader((tmp_path / "models.csv").read_text("utf-8-sig").splitlines()))) == 8
    (trained,) = json_lines(run_asr(*shlex.split(found["command"])[1:], "--json", cwd=tmp_path))
    assert (trained["parameters"], trained["bytes"]) == (best["parameters"], best["bytes"])


def test_rows_with_the_pretrained_stream_are_added_on_request(tmp_path):
    copied(tmp_path / "takes", ("lights", "stop"), ("f1", "m1"))
    copied(tmp_path / "test", ("lights", "stop"), ("f1", "m1"), take=2)
    done = run_asr(
        "compare", "takes", "--test", "test", "--kind", "chmm", "--pretrained", "--json", cwd=tmp_path
    )
    assert sorted(model["name"] for model in json_lines(done)[0]["models"]) == ["CHMM", "CHMM (pretrained)"]


@pytest.mark.parametrize(
    ("options", "message"),
    [(("--states", "4,x"), "--states cannot be 'x'"), (("--report", "a.asr"), ".html")],
)
def test_wrong_usage(options, message):
    done = run_asr("compare", DEMO, *options)
    assert done.returncode == 2 and message in done.stderr


def test_the_demo_runs_in_an_empty_folder(tmp_path):
    done = run_asr("demo", cwd=tmp_path)
    assert done.returncode == 0 and not list(tmp_path.iterdir())
    assert all(text in done.stdout for text in ("DHMM heard", "CHMM heard", "95% interval", "are synthetic"))
    assert "asr record" in done.stderr
