"""XML forms for the tests of synth, sonify and music."""

NORMAL = {
    "fileName": "ecg", "hbr": 60, "hz": 250, "time": 8,
    "apwav": 0.15, "dpwav": 0.09, "tpwav": 0.15,
    "aqwav": -0.1, "dqwav": 0.018, "tqwav": 0.028,
    "arwav": 1.2, "drwav": 0.038,
    "aswav": -0.15, "dswav": 0.024, "tswav": 0.031,
    "atwav": 0.32, "dtwav": 0.17, "ttwav": 0.255,
    "auwav": 0.065, "duwav": 0.05, "tuwav": 0.39,
}  # fmt: skip


def write_forms(folder, *changes):
    """One normal form for each dict of changes; None leaves an element out."""
    text = '<?xml version="1.0" encoding="UTF-8"?>\n<config>\n'
    for number, change in enumerate(changes, 1):
        given = [(tag, value) for tag, value in (NORMAL | change).items() if value is not None]
        elements = "".join(f'  <{tag} value="{value}"/>\n' for tag, value in given)
        text += f'<ecgform id="{number}">\n{elements}</ecgform>\n'
    (path := folder / "forms.xml").write_text(text + "</config>\n", "utf-8")
    return path
