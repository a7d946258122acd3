"""Fetching corpora, from a git repository and an archive that are made here."""

import importlib
import os
import shutil
import subprocess
import sys
import tarfile
from functools import partial

import numpy as np
import pytest
import soundfile
from support import ROOT, require

import asr

SECONDS = 0.5


@pytest.fixture
def benchmarks(monkeypatch):
    """The scripts import each other by bare names, one of which the tests use too."""
    monkeypatch.setenv("GIT_ALLOW_PROTOCOL", "file")
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    of_the_tests = sys.modules.pop("sounds", None)
    modules = tuple(map(importlib.import_module, ("corpora", "recipes", "fetching")))
    sys.modules.pop("sounds", None)
    if of_the_tests:
        sys.modules["sounds"] = of_the_tests
    return modules


def write_tone(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    tone = 0.3 * np.sin(np.arange(round(44_100 * SECONDS)) / 10)
    soundfile.write(path, np.c_[tone, tone], 44_100)


@pytest.fixture
def upstream(tmp_path):
    folder = tmp_path / "sources" / "words"
    for name in ("smart mirror/a", "smart mirror/b", "other/c"):
        write_tone(folder / "audio" / f"{name}.wav")
    return folder


@pytest.fixture
def repository(benchmarks, upstream):
    """Pinned to a commit that its branch has moved on from."""
    require(shutil.which("git"), "git")

    def git(*arguments):
        command = ["git", "-c", "user.name=test", "-c", "user.email=test@localhost", *arguments]
        return subprocess.check_output(command, cwd=upstream, text=True).strip()

    git("init", "--quiet")
    git("config", "uploadpack.allowFilter", "true")
    git("add", ".")
    git("commit", "--no-gpg-sign", "-m", "Two takes")
    pinned = git("rev-parse", "HEAD")
    write_tone(upstream / "audio" / "smart mirror" / "later.wav")
    git("add", ".")
    git("commit", "--no-gpg-sign", "-m", "A third")
    return benchmarks[2].Repository(upstream.as_uri(), pinned)


def recipe_for(recipes, source, n_recordings=2, seconds=SECONDS):
    part = recipes.Part(source, ["audio/smart mirror/*.wav"], partial(recipes.wake, "mirror", "crowd", 9))
    return recipes.Recipe(n_recordings, n_recordings * seconds / 60, [part])


def test_only_the_wanted_files_of_the_pinned_commit_are_fetched(repository, tmp_path):
    (folder := tmp_path / "fetched").mkdir()
    repository.fetch(["audio/smart mirror/*.wav"], folder)
    assert sorted(path.name for path in folder.rglob("*.wav")) == ["a.wav", "b.wav"]


def test_a_corpus_is_laid_once_and_checked_each_time(benchmarks, repository, upstream, tmp_path):
    corpora, recipes, _ = benchmarks
    provide = partial(corpora.provide, "wake", recipe_for(recipes, repository), home := tmp_path / "cache")
    provide()
    assert (home / "wake.csv").read_text().split()[1:] == [
        f"wake/mirror/{n}.flac,mirror,crowd,{n}" for n in "01"
    ]
    info = soundfile.info(home / "wake" / "mirror" / "1.flac")
    assert (info.samplerate, info.channels, info.duration) == (16_000, 1, SECONDS)
    upstream.rename(tmp_path / "gone")
    provide()
    (home / "wake" / "mirror" / "1.flac").unlink()
    with pytest.raises(asr.Error, match=r"has 1 recordings.*not 2"):
        provide()


@pytest.mark.parametrize(
    ("commit", "size", "cause"),
    [
        ("0" * 40, (2, SECONDS), "git fetch failed"),
        (None, (4, SECONDS / 2), "not 4"),
        (None, (2, 1), "minutes"),
    ],
)
def test_a_failed_fetch_leaves_nothing_in_the_cache(benchmarks, repository, tmp_path, commit, size, cause):
    corpora, recipes, _ = benchmarks
    recipe = recipe_for(recipes, repository._replace(commit=commit or repository.commit), *size)
    with pytest.raises(asr.Error, match=cause):
        corpora.provide("wake", recipe, tmp_path / "cache")
    assert not list((tmp_path / "cache").iterdir())


def test_an_archive_and_a_local_folder_give_the_same_corpus(benchmarks, upstream, tmp_path):
    corpora, recipes, fetching = benchmarks
    with tarfile.open(tmp_path / "words.tar.gz", "w:gz") as archive:
        archive.add(upstream, ".")
    recipe = recipe_for(recipes, fetching.Archive((tmp_path / "words.tar.gz").as_uri()))
    corpora.provide("wake", recipe, tmp_path / "fetched")
    (tmp_path / "words.tar.gz").unlink()
    corpora.provide("wake", recipe, tmp_path / "local", upstream.parent)
    for name in ("wake.csv", "wake/mirror/1.flac"):
        assert (tmp_path / "fetched" / name).read_bytes() == (tmp_path / "local" / name).read_bytes()


def test_the_benchmark_names_each_source_that_a_local_folder_lacks(tmp_path):
    command = [sys.executable, ROOT / "benchmarks" / "headline.py", "digits", "--sources", tmp_path]
    environment = os.environ | {"ASR_CORPORA": str(tmp_path / "cache"), "GIT_ALLOW_PROTOCOL": "file"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stdout, "Traceback" in done.stderr) == (1, "", False)
    assert "free-spoken-digit-dataset: nothing here matches" in done.stderr and "ESC-10" in done.stderr
