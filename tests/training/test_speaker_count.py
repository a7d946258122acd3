from small_corpus import copied

import asr

WORDS = ("lights", "stop")


def test_adapting_counts_each_new_speaker_once(tmp_path):
    def takes_of(*voices, take):
        folder = copied(tmp_path / f"{voices[0]}-{take}", WORDS, voices, take)
        rows = [f"{path},{path.parent.name},{path.stem.split('_')[1]}" for path in folder.glob("*/*")]
        (folder / "takes.csv").write_text("\n".join(["path,word,speaker", *rows]))
        return folder / "takes.csv"

    trained = asr.train(takes_of("m1", "m2", take=1), pretrained=False)
    assert trained.adapt(takes_of("m1", take=2)).info()["speakers"] == 2
    trained.adapt(takes_of("f1", take=1)).save(tmp_path / "hers.asr")
    adapted = asr.load(tmp_path / "hers.asr")
    assert adapted.info()["speakers"] == 3
    assert adapted.adapt(takes_of("f1", take=2)).info()["speakers"] == 3
