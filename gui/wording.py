"""Messages name the project file's keys and the commands; the window has its own words for them."""

import re

# The label of each key, by its last part. Each field adds its own.
LABELS: dict[str, str] = {
    "neighbours": "Neighbours",
    "upkeep": "Orbit maintenance",
    "blackouts": "Blackouts",
    "elevation_deg": "Elevation",  # Of a goal, or of a station's mask.
}
_PHRASES = {
    " (mnvr sequence)": ", under OSM sequence",
    " (--waiver)": "",
    "mnvr maintain": "Orbit maintenance",
    "[sequence]": "OSM sequence",
    "[upkeep]": "Orbit maintenance",
    "[[neighbours]]": "neighbours, under Review,",
    "[trends]": "Trends",
}
_TABLES = "sequence|spacecraft|review|uncertainty|design|upkeep|forces|orbit|tracking"
# Quoted text is the user's, unless it is just a key; and so is a file's name.
_KEY = re.compile(
    rf'"(?P<quoted>[^"]*)"|(?<![\w/\\.-])(?P<key>(?:(?:{_TABLES})\.)+[a-z][a-z_\d]*'
    r"|[a-z]+(?:_[a-z\d]+)+)(?![\w-]|\.\w)"
)
_COMMAND = re.compile(r"\(mnvr record [^)]*\)")


def learn_label(key: str, label: str) -> None:
    if not key:
        return
    LABELS.setdefault(key.rsplit(".", 1)[-1], re.split(r" \(|;|,", label)[0].removeprefix("or "))


def plain_words(text: str) -> str:
    def labelled(match: re.Match[str]) -> str:
        name = match["key"] or match["quoted"] * ("_" in match["quoted"])
        label = LABELS.get(name.rsplit(".", 1)[-1])
        return f"“{label}”" if label else match[0]

    for phrase, words in _PHRASES.items():
        text = text.replace(phrase, words)
    return _KEY.sub(labelled, _COMMAND.sub("under Campaign", text))
