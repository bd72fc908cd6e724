"""The words that the rules know. A word that is not here makes them ask, so a gap costs a click."""

import re

from chalicelib.providers.draft.words import COLOURS

TIMES = (
    "night|nighttime|midnight|morning|dawn|sunrise|daybreak|noon|midday|afternoon|evening|sunset|"
    "dusk|twilight|day|daytime|daylight"
)
_THINGS = (
    "sky|skies|sun|moon|star|cloud|rain|snow|fog|mist|smoke|fire|storm|lightning|rainbow|shadow|"
    "reflection|sea|ocean|wave|water|river|lake|beach|island|hill|mountain|rock|forest|tree|grass|"
    "flower|field|garden|road|street|bridge|fence|wall|roof|door|house|building|tower|castle|"
    "lighthouse|harbour|harbor|city|village|boat|ship|ferry|car|truck|bus|train|bicycle|plane|lamp|"
    "lantern|candle|chair|bench|umbrella|hat|coat|dress|jacket|scarf|hair|face|eye|smile|beard|"
    "man|men|woman|women|boy|girl|child|children|crowd|dog|cat|horse|bird|gull|seagull|owl|"
    "foreground|background|horizon|lighting|colour|color"
)
_LOOKS = (
    f"{TIMES}|winter|summer|spring|autumn|rainy|snowy|foggy|misty|stormy|sunny|cloudy|overcast|"
    "moonlight|sunlight|warm|warmer|cold|colder|cooler|bright|brighter|dark|darker|moody|moodier|"
    "dramatic|cinematic|softer|sharper|contrast|saturated|monochrome|sepia|watercolour|watercolor|"
    + "|".join(name for names in COLOURS.values() for name in names.split())
)
_JOINING = (
    "it|a|an|the|some|more|less|little|bit|slightly|much|very|few|two|three|his|her|their|to|in|"
    "into|on|at|of|with|without|under|over|behind|beside|near|from|left|right|only|please|look|"
    "big|bigger|small|smaller|tall|taller|old|heavy|instead"
)
THING = re.compile(rf"\b({_THINGS})(e?s)?\b")
LOOK = re.compile(rf"\b({_LOOKS})\b")
_KNOWN = re.compile(rf"({_THINGS})(e?s)?|{_LOOKS}|{_JOINING}")


def is_about_the_picture(words: str) -> bool:
    """Whether every word is known, and one of them names something that a picture shows."""
    named = THING.search(words) or LOOK.search(words)
    return bool(named) and all(map(_KNOWN.fullmatch, words.split()))


_SHOT = r"(shots?|frames?|panels?)"
_IT = r"(it|this|that|(this|that) one)"
_HOW = {
    r"\b(undo|revert|previous (take|version|one))\b|^go back$": (
        "An edit never replaces a take. Select an earlier take to go back to it."
    ),
    r"^(cancel|stop|abort)\b": "To stop takes that are being made, press Cancel on their batch.",
    r"\b(description|camera angle|aspect ratio|caption|title|rename)\b|"
    r"\b(change|replace|edit|upload|swap|remove|delete|show|see) (me )?(the|my|a|a new) sketch": (
        "Edit the description, the camera angle or the sketch on the shot itself. That is free."
    ),
    rf"\b(reorder|renumber)\b|\bthe order\b|\b(move|put|swap|drag|shift) (\w+ ){{0,2}}{_SHOT}\b|"
    rf"\b(move|put|make) {_IT} (to |at )?(the )?(start|end|beginning|first|last|earlier|later)\b": (
        "To reorder the story, drag a frame on the board, or move it with the keyboard."
    ),
    rf"\b(delete|remove|erase|discard|trash|get rid of) ((\w+ ){{0,2}}({_SHOT}|takes?)\b|{_IT}$)": (
        "To delete a shot with its takes, open it and press Delete this shot."
    ),
    rf"\b(new|another|next|duplicate|copy|split)( this| the)? {_SHOT}\b|"
    rf"\b(add|insert|create) (\w+ )?{_SHOT}\b": "To add a shot, press New shot on the board.",
    r"\b(export|download|print|pdf|zip|share|send|email|save)\b": (
        "The board can be downloaded as a zip or printed, and a take is downloaded from its shot."
    ),
    r"\b(videos?|animate|animations?|gifs?|audio|music)\b": "The chat makes only still pictures.",
    r"\b(costs?|prices?|money|pay|paid|charged?|credits?|budget|bill|cheaper|expensive)\b": (
        "Each take of a paid model is charged. The draft engine is free."
    ),
    rf"\b(use|pick|select|choose|keep) ({_IT}$|(\w+ ){{0,2}}take\b|the (first|second|third|last)"
    r"( one)?$)": "To use a take, click it. I cannot see the takes, so the choice is yours.",
    r"\b(takes|models?|variations|versions)\b|^(only|just) (one|two|three|\d)$": (
        "The model and the number of takes are your own settings, which a message cannot change."
    ),
    r"\b(projects?|storyboard|the board|app|server|account|password|settings|(dark|light) mode|"
    r"theme|chat|(log|sign) ?(in|out))\b": (
        "The chat changes only this shot's picture. The board and the menus do the rest."
    ),
}


def how_it_is_done(words: str) -> str | None:
    """The answer to a request about the board, the shot or the app."""
    return next((answer for topic, answer in _HOW.items() if re.search(topic, words)), None)
