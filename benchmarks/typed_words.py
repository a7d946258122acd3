"""How the corpora's words are typed. The Arabic ones are those that the corpus's own README lists."""

DIGITS = "zero one two three four five six seven eight nine".split()  # noqa: SIM905
ARABIC = {
    **dict(zip(DIGITS, "صفر واحد اثنان ثلاثة أربعة خمسة ستة سبعة ثمانية تسعة".split(), strict=True)),  # noqa: SIM905
    **{"right": "يمين", "left": "يسار", "up": "أعلى", "down": "أسفل", "forward": "أمام", "backward": "خلف"},
    **{"yes": "نعم", "no": "لا", "start": "ابدأ", "stop": "توقف", "enable": "تفعيل", "disable": "تعطيل"},
    **{
        "ok": "موافق",
        "cancel": "إلغاء",
        "open": "فتح",
        "close": "إغلاق",
        "zoom in": "تكبير",
        "zoom out": "تصغير",
    },
    **{"previous": "السابق", "next": "التالي", "send": "إرسال", "receive": "استقبال", "move": "تحريك"},
    **{"rotate": "تدوير", "record": "تسجيل", "enter": "إدخال", "digit": "رقم", "direction": "اتجاه"},
    **{"options": "خيارات", "undo": "تراجع"},
}


def typed(corpus: str, label: str) -> tuple[str, str]:
    """The text, and its language's code."""
    if corpus == "arabic":
        return ARABIC[label], "ar"
    return DIGITS[int(label)] if corpus == "digits" else label, "en"
